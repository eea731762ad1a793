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

// Order is the table orders.
type Order struct{ ent.Schema }

// Fields implements ent.Interface.
func (Order) Fields() []ent.Field {
	return []ent.Field{field.String("id"), field.String("customer"), field.Int64("version")}
}

// Edges implements ent.Interface.
func (Order) Edges() []ent.Edge { return []ent.Edge{edge.To("lines", OrderLine.Type)} }

// OrderLine is the table order_lines. Its position stands in for the id that ent asks for.
type OrderLine struct{ ent.Schema }

// Fields implements ent.Interface.
func (OrderLine) Fields() []ent.Field {
	return []ent.Field{field.Int64("id").StorageKey("root_position"), field.String("root_id"), field.String("sku"), field.Int64("quantity")}
}

// Edges implements ent.Interface.
func (OrderLine) Edges() []ent.Edge {
	return []ent.Edge{edge.From("order", Order.Type).Ref("lines").Field("root_id").Unique().Required()}
}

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
