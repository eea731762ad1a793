// Package endtoend tests isostore as a user meets it: the command in a module of
// its own, the ways to install it, the code in the manual, and the exported API.
package endtoend
