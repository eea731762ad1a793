package store

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// formatOneCursor is a sample of format 1, which must always decode.
const formatOneCursor = "AaYOqVcAAQICDQOas-bMmbPm3D8EA8OpIAUCAP8G_f_d8t__39wBBwQtMS41CCQ2YmE3YjgxMC05ZGFkLTExZDEtODBiNC0wMGMwNGZkNDMwYzhKyvd8"

func everyKind() (*driver.Table, []driver.Order, value.Row) {
	position := value.Row{
		{}, value.Bool(true), value.Int(-7), value.Float(0.1), value.String("é "), value.Bytes([]byte{0, 0xff}),
		value.Time(time.Date(1, 1, 1, 0, 0, 0, 1000, time.UTC)), value.Decimal(decimal.New(-15, -1)), value.UUID(uuid.NameSpaceDNS),
	}
	table := &driver.Table{Name: "samples"}
	var order []driver.Order
	for i, v := range position {
		table.Columns = append(table.Columns, driver.Column{Name: string(rune('a' + i)), Kind: max(v.Kind(), value.KindBool), Nullable: i == 0})
		order = append(order, driver.Order{Column: i, Desc: i%2 == 1})
	}
	return table, order, position
}

// sealed returns the cursor for a body, with a checksum that is right.
func sealed(body []byte) string {
	return base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body)))
}

func unsealed(tb testing.TB, cursor string) []byte {
	data, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil {
		tb.Fatal(err)
	}
	return data[:len(data)-checksumLen]
}

func TestAFormatOneCursorStillDecodes(t *testing.T) {
	table, order, want := everyKind()
	for _, cursor := range []string{formatOneCursor, encodeCursor(table, order, want)} {
		if got, err := decodeCursor(table, order, cursor); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", cursor, got, err, want)
		}
	}
}

func TestABadCursorIsRefusedWithItsReason(t *testing.T) {
	table, order, _ := everyKind()
	refused := func(cursor string, order []driver.Order, reason string) {
		t.Helper()
		if _, err := decodeCursor(table, order, cursor); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), reason) {
			t.Errorf("%q: got %v, want ErrInvalid with %q", cursor, err, reason)
		}
	}
	for i := range formatOneCursor {
		refused(formatOneCursor[:i], order, "damaged")
		refused(formatOneCursor[:i]+string(formatOneCursor[i]^1)+formatOneCursor[i+1:], order, "damaged")
	}
	refused(formatOneCursor+"\n", order, "damaged")

	reversed := slices.Clone(order)
	reversed[3].Desc = !reversed[3].Desc
	refused(formatOneCursor, reversed, "another order")

	newer := unsealed(t, formatOneCursor)
	newer[0]++
	refused(sealed(newer), order, "upgrade")
}

// The checksum is made right, or hardly any input would get past it.
func FuzzDecodeCursor(f *testing.F) {
	table, order, _ := everyKind()
	f.Add(unsealed(f, formatOneCursor))
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, cursor := range []string{string(body), sealed(body)} {
			position, err := decodeCursor(table, order, cursor)
			if err != nil {
				if !errors.Is(err, ErrInvalid) {
					t.Fatalf("got %v, want ErrInvalid", err)
				}
				continue
			}
			if again, err := decodeCursor(table, order, encodeCursor(table, order, position)); err != nil || !slices.Equal(again, position) {
				t.Fatalf("%v came back as %v, %v", position, again, err)
			}
		}
	})
}
