// Package schema describes the benchmark's tables to ent.
package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
)

// Author is the table authors.
type Author struct{ ent.Schema }

// Fields implements ent.Interface.
func (Author) Fields() []ent.Field { return []ent.Field{field.String("id"), field.String("name")} }

// Book is the table books.
type Book struct{ ent.Schema }

// Fields implements ent.Interface.
func (Book) Fields() []ent.Field {
	return []ent.Field{
		field.String("id"),
		field.String("author_id"),
		field.String("isbn").Unique(),
		field.String("title"),
		field.Int64("shelf"),
		field.Int64("stock"),
		field.Time("published_at"),
		field.Int64("version"),
	}
}

// Edges implements ent.Interface.
func (Book) Edges() []ent.Edge {
	return []ent.Edge{edge.To("author", Author.Type).Field("author_id").Unique().Required()}
}
