// Package chinook holds only tests. They run the product on real data, from a
// separate module: Luis Rocha's Chinook sample database, whose ChinookData.json
// (github.com/lerocha/chinook-database) the variable CHINOOK_JSON must name.
package chinook
