package model

// Genre is a heading under which a tenant shelves books. "Crime" and "crime" are one,
// and the name of a retired genre is free again.
//
//isostore:entity
//isostore:unique TenantID,Name live fold
type Genre struct {
	ID       int64  `store:"key,serial"`
	TenantID string `store:"ref=Tenant,cascade"`
	Name     string `store:"size=64"`
	Retired  bool   `store:"deleted"`
}

// BookGenre puts a book in a genre.
//
//isostore:entity
type BookGenre struct {
	BookID  string `store:"key,ref=Book,cascade"`
	GenreID int64  `store:"key,ref=Genre,cascade"`
}
