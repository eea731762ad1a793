// Package rolling tests and measures migrations under a service that keeps running.
package rolling
