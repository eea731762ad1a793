package model

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"
)

// Parcel has a field for each way to convert a type, and each kind of value object.
//
//isostore:entity
type Parcel struct {
	ID      ParcelID  `store:"key,auto"`
	Replace *ParcelID `store:"ref=Parcel"`
	Due     *Day      `store:"as=date,index"`
	Digest  [4]byte
	Weight  float32
	Scans   uint64
	Code    Reversed
	Legacy  Reversed `store:"plain"`
	Secret  *Sealed
	Origin  netip.Addr
	Note    Remark
	Stay    Window
	Price   *Price
	Hints   *Hints
	Stops   []Window `store:"owned"`
}

// ParcelID is made by a constructor.
type ParcelID struct {
	text string `store:"size=40"`
}

// NewParcelID refuses a space.
func NewParcelID(text string) (ParcelID, error) {
	if strings.Contains(text, " ") {
		return ParcelID{}, fmt.Errorf("%s has a space", text)
	}
	return ParcelID{text}, nil
}

// Value returns what the constructor was given.
func (id ParcelID) Value() string { return id.text }

// Equal serves go-cmp.
func (id ParcelID) Equal(other ParcelID) bool { return id == other }

// Day is stored in a date column. A civil.Date would make every project's tests need its module.
type Day string

// Value gives the day as it is written.
func (d Day) Value() (driver.Value, error) { return string(d), nil }

// Scan takes a time, as drivers give a date.
func (d *Day) Scan(stored any) error {
	*d = Day(stored.(time.Time).Format(time.DateOnly)) //nolint:forcetypeassert,errcheck // As users write it.
	return nil
}

// Reversed is stored backwards, so that it sorts otherwise than in Go. The empty one is NULL.
type Reversed string

// Value refuses "refused", and panics at "panic".
func (r *Reversed) Value() (driver.Value, error) {
	switch *r {
	case "":
		return nil, nil
	case "refused":
		return nil, errors.New("refused is refused")
	case "panic":
		panic("panic is refused")
	}
	return reverse(string(*r)), nil
}

// Scan takes only bytes, as one written for MySQL does.
func (r *Reversed) Scan(stored any) error {
	text, ok := stored.([]byte)
	if !ok && stored != nil {
		return fmt.Errorf("cannot scan %v", stored)
	}
	*r = Reversed(reverse(string(text)))
	return nil
}

func reverse(text string) (reversed string) {
	for _, r := range text {
		reversed = string(r) + reversed
	}
	return reversed
}

// Sealed has another stored form each time, as if it were encrypted.
type Sealed string

// Value puts a nonce before the text.
func (s Sealed) Value() (driver.Value, error) {
	return fmt.Sprintf("sealed%x:%s", rand.Uint64(), string(s)), nil //nolint:gosec // It only stands for encryption.
}

// Scan refuses what Value did not give.
func (s *Sealed) Scan(stored any) error {
	nonce, text, _ := strings.Cut(fmt.Sprint(stored), ":")
	if !strings.HasPrefix(nonce, "sealed") {
		return fmt.Errorf("%v is in the clear", stored)
	}
	*s = Sealed(text)
	return nil
}

// Remark wraps an optional string.
type Remark struct{ sql.NullString }

// Window is valid only as a whole.
type Window struct{ From, To int64 }

// Valid reports whether the window ends no sooner than it starts.
func (w Window) Valid() bool { return w.From <= w.To }

// Price is made by a constructor of two parameters.
type Price struct {
	cents    int64
	currency string `store:"size=3"`
}

// NewPrice refuses a negative amount, and capitalises the currency.
func NewPrice(cents int64, currency string) (Price, error) {
	if cents < 0 {
		return Price{}, fmt.Errorf("%d is negative", cents)
	}
	return Price{cents, strings.ToUpper(currency)}, nil
}

// UncheckedPrice passes the constructor by.
func UncheckedPrice(cents int64, currency string) *Price { return &Price{cents, currency} }

// Cents returns the amount.
func (p Price) Cents() int64 { return p.cents }

// Currency returns the currency.
func (p Price) Currency() string { return p.currency }

// Equal serves go-cmp.
func (p Price) Equal(other Price) bool { return p == other }

// Hints has only optional parts.
type Hints struct{ Floor *int64 }
