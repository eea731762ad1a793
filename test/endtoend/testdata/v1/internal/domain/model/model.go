package model

import (
	"encoding/json"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"example.com/shop/internal/pkg/nullable"
)

//isostore:entity
//isostore:unique String,Int
type Sample struct {
	ID      uuid.UUID `store:"key,auto"`
	String  string
	Text    string `store:"text"`
	Bool    bool
	Int     int
	Int8    int8
	Int16   int16
	Int32   int32
	Int64   int64
	Uint8   uint8
	Uint16  uint16
	Uint32  uint32
	Float   float64
	Bytes   []byte
	Time    time.Time       `store:"sort"`
	Decimal decimal.Decimal `store:"sort"`
	Color   Color           `store:"index"`
	Tags    []string        `store:"json"`
	Raw     json.RawMessage
	Price   Money
	Parts   []Part `store:"owned"`

	OptString  null.String
	OptBool    null.Bool
	OptInt     null.Int64
	OptFloat   *float64
	OptTime    *time.Time
	OptDecimal *decimal.Decimal
	OptColor   nullable.Type[Color]
	ParentID   *uuid.UUID `store:"ref=Sample"`

	DeletedAt null.Time `store:"deleted"`
	Version   int64     `store:"version"`
}

type Color string

type Money struct {
	Amount   decimal.Decimal
	Currency string `store:"size=3"`
}

type Part struct {
	Name string `store:"size=20"`
}

//isostore:entity
type Vote struct {
	SampleID uuid.UUID `store:"key,ref=Sample,cascade"`
	Voter    string    `store:"key"`
}
