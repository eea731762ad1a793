package store

import (
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"
	"math"
	"strconv"
	"time"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// A cursor is the URL-safe base64 of:
//
//	1 byte   cursorFormat
//	4 bytes  a checksum of the table's name and the order
//	         for each term of the order, a kind byte and the value
//	4 bytes  a checksum of all the above
//
// It finds damage and mistakes. It is not secret, and not proof against forgery.
const (
	cursorFormat   = 1
	checksumLen    = 4
	cursorHeadLen  = 1 + checksumLen
	maxCursorBytes = 1 << 20
)

func encodeCursor(table *driver.Table, order []driver.Order, position value.Row) string {
	data := binary.BigEndian.AppendUint32([]byte{cursorFormat}, fingerprint(table, order))
	for _, v := range position {
		data = appendValue(data, v)
	}
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	return base64.RawURLEncoding.EncodeToString(data)
}

func decodeCursor(table *driver.Table, order []driver.Order, cursor string) (value.Row, error) {
	damaged := func() (value.Row, error) {
		return nil, invalidf("the cursor in After is damaged: pass what ListPage returned, unchanged")
	}
	if len(cursor) > maxCursorBytes {
		return damaged()
	}
	data, err := base64.RawURLEncoding.Strict().DecodeString(cursor)
	end := len(data) - checksumLen
	// The decoder skips line ends, which the comparison of lengths catches.
	if err != nil || end < cursorHeadLen || base64.RawURLEncoding.EncodedLen(len(data)) != len(cursor) ||
		binary.BigEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) || data[0] == 0 {
		return damaged()
	}
	if data[0] > cursorFormat {
		return nil, invalidf("the cursor in After has format %d, and this isostore knows only %d: upgrade it", data[0], cursorFormat)
	}
	if binary.BigEndian.Uint32(data[1:]) != fingerprint(table, order) {
		return nil, invalidf("the cursor in After is from another order or entity")
	}
	data = data[cursorHeadLen:end]
	position := make(value.Row, len(order))
	for i, term := range order {
		position[i], data = cutValue(data)
		if typeMismatch(&table.Columns[term.Column], position[i]) != "" {
			return damaged()
		}
	}
	if len(data) > 0 {
		return damaged()
	}
	return position, nil
}

func fingerprint(table *driver.Table, order []driver.Order) uint32 {
	text := []byte(table.Name)
	for _, term := range order {
		text = append(append(text, 0), table.Columns[term.Column].Name...)
		text = strconv.AppendBool(append(text, 0), term.Desc)
	}
	return crc32.ChecksumIEEE(text)
}

func appendValue(data []byte, v value.Value) []byte {
	data = append(data, byte(v.Kind()))
	switch kinds.Of(v.Kind()).Form {
	case kinds.Bool, kinds.Int, kinds.Time:
		return binary.AppendVarint(data, v.Int())
	case kinds.Float:
		return binary.AppendUvarint(data, math.Float64bits(v.Float()))
	case kinds.Text, kinds.Bytes:
		return append(binary.AppendUvarint(data, uint64(len(v.Text()))), v.Text()...)
	case kinds.Null, kinds.None:
	}
	return data
}

// cutValue reverses appendValue. Malformed data gives an invalid value.
func cutValue(data []byte) (v value.Value, rest []byte) {
	malformed := value.Invalid("is malformed")
	if len(data) == 0 {
		return malformed, nil
	}
	kind, data := value.Kind(data[0]), data[1:]
	if kind == value.KindNull {
		return value.Value{}, data
	}
	unsigned, size := binary.Uvarint(data)
	if size <= 0 {
		return malformed, nil
	}
	signed, _ := binary.Varint(data)
	data = data[size:]
	switch kinds.Of(kind).Form {
	case kinds.Bool:
		return value.Bool(signed != 0), data
	case kinds.Int:
		return value.Int(signed), data
	case kinds.Time:
		return value.Time(time.UnixMicro(signed)), data
	case kinds.Float:
		return value.Float(math.Float64frombits(unsigned)), data
	case kinds.Text, kinds.Bytes:
		if unsigned <= uint64(len(data)) {
			return value.Parse(kind, string(data[:unsigned])), data[unsigned:]
		}
	case kinds.Null, kinds.None:
	}
	return malformed, nil
}
