// Package model holds the entities on which the contract is tested.
package model

import (
	"encoding/json"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"
)

// Sample has a field of every type. Most of their names are reserved words in SQL.
//
//isostore:entity
type Sample struct {
	ID      int64
	Bool    bool
	Int     int64
	Int8    int8
	Uint32  uint32
	Float   float64
	String  string `store:"size=600"`
	Text    string `store:"text"`
	Bytes   []byte `store:"size=16"`
	Blob    []byte `store:"text"`
	Time    time.Time
	Decimal decimal.Decimal
	UUID    uuid.UUID
	Color   Color
	Raw     json.RawMessage `store:"json"`
	Doc     Document        `store:"json"`

	OptBool    null.Bool
	OptInt     null.Int64 `store:"sort"`
	OptFloat   *float64
	OptString  null.String `store:"index"`
	OptTime    null.Time
	OptDecimal *decimal.Decimal
	OptUUID    *uuid.UUID
	OptColor   *Color `store:"index"`
}

// Document is stored as JSON.
type Document struct {
	Tags   []string         `json:"tags"`
	Counts map[string]int64 `json:"counts"`
}

// Color is a named type that accepts only some values, its zero among them.
type Color string

// The colors.
const (
	NoColor Color = ""
	Red     Color = "red"
	Blue    Color = "blue"
)

// Valid reports whether c is one of the colors.
func (c Color) Valid() bool { return c == NoColor || c == Red || c == Blue }

// Counter is the smallest of rows, for tests of bulk and of contention.
//
//isostore:entity
type Counter struct {
	ID int64
	N  int64
}

// Note is the narrowest of rows that can be large.
//
//isostore:entity
type Note struct {
	ID   int64
	Text string `store:"text"`
}
