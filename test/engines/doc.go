// Package engines tests engines from outside isostore, which see only its public packages.
package engines
