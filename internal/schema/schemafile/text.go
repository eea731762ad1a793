package schemafile

import (
	"fmt"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// formatVersion is the version of both files.
const formatVersion = 1

// Text returns a file as UTF-8 with LF line ends, whichever way an editor or a
// checkout saved it. A byte-order mark says which encoding that was.
func Text(data []byte) []byte {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		data = decoded
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)))
}

func checkVersion(path string, version int) error {
	switch {
	case version > formatVersion:
		return fmt.Errorf("%s has format version %d, and this isostore knows only %d; upgrade isostore", path, version, formatVersion)
	case version < 1:
		return fmt.Errorf("%s has no format version; set its version to %d", path, formatVersion)
	}
	return nil
}
