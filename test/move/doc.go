// Package move proves that a live move loses nothing. Writer processes run through start,
// switch, switch back and finish, they and the mover are killed, and the history must be
// linearizable. It also has the benchmark of a move.
package move
