// Package layout holds only tests. They keep the repository's folders, and the
// direction of its imports, as docs/architecture.md gives them.
package layout
