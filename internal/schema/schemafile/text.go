package schemafile

import (
	"fmt"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The latest format versions of the two files.
const (
	configVersion = 2
	schemaVersion = 1
)

// Text returns a file as UTF-8 with LF line ends, whichever way an editor or a
// checkout saved it. A byte-order mark says which encoding that was.
func Text(data []byte) []byte {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		data = decoded
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)))
}

func checkVersion(path string, version, latest int) error {
	switch {
	case version > latest:
		return fmt.Errorf("%s has format version %d, and this isostore knows only %d; upgrade isostore", path, version, latest)
	case version < 1:
		return fmt.Errorf("%s has no format version; set its version to 1", path)
	}
	return nil
}
