// Package adopt holds only tests. They adopt databases that isostore did not create: an
// awkward one for each engine, and Sakila. In place, each must answer as a copy in memory does.
package adopt
