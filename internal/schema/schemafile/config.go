package schemafile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/spelling"
)

// Config is the content of isostore.yaml.
type Config struct {
	// Version1 is `version: 1`, which does without all that could break a project of that version.
	Version1 bool

	// Backends are those to generate for, in the order of [backends.All].
	Backends []string

	// Online allows only migrations that the running binary survives.
	Online bool

	// NoRowModels is `row_models: false`, which leaves out dbmodel, marshaller and sqlboiler.
	NoRowModels bool

	// NullPackage has the null.String and its kin of query structs and row models.
	NullPackage NullPackage
}

// NullPackage is one of the two homes of the package null.
type NullPackage int

// The packages. The first is the default.
const (
	Volatiletech NullPackage = iota
	Aarondl
)

var nullPackages = []string{Volatiletech: "volatiletech", Aarondl: "aarondl"}

// Path returns the package's import path.
func (p NullPackage) Path() string { return "github.com/" + nullPackages[p] + "/null/v8" }

// ParseConfig reads the text of isostore.yaml.
func ParseConfig(data []byte) (Config, error) {
	var file struct {
		Version   int                  `yaml:"version"`
		Backends  yaml.Node            `yaml:"backends"`
		Online    yaml.Node            `yaml:"online"`
		RowModels yaml.Node            `yaml:"row_models"`
		Null      yaml.Node            `yaml:"null_package"`
		Unknown   map[string]yaml.Node `yaml:",inline"`
	}
	if data = Text(data); !utf8.Valid(data) {
		return Config{}, fmt.Errorf("%s is in a legacy encoding; save it as UTF-8", ConfigPath)
	}
	if err := yaml.Unmarshal(data, &file); err != nil {
		return Config{}, fmt.Errorf("%s: %w", ConfigPath, err)
	}
	// A newer file may have keys that we do not know, so its version comes first.
	if len(file.Unknown) > 0 && file.Version <= configVersion {
		var messages []string
		for key, node := range file.Unknown {
			messages = append(messages, fmt.Sprintf("%s:%d: %s", ConfigPath, node.Line, spelling.Unknown("key", key, []string{"version", "backends", "online", "row_models", "null_package"})))
		}
		slices.Sort(messages)
		return Config{}, errors.New(strings.Join(messages, "\n"))
	}
	if err := checkVersion(ConfigPath, file.Version, configVersion); err != nil {
		return Config{}, err
	}

	names := []string{file.Backends.Value}
	if file.Backends.Kind != yaml.ScalarNode || file.Backends.Tag == "!!null" {
		if file.Backends.Kind != yaml.SequenceNode || file.Backends.Decode(&names) != nil {
			return Config{}, fmt.Errorf("%s needs a list of backends, such as `backends: [postgresql, memory]`", ConfigPath)
		}
	}
	chosen, err := backends.Parse(names)
	if err != nil {
		return Config{}, fmt.Errorf("%s:%d: %w", ConfigPath, file.Backends.Line, err)
	}
	config := Config{Version1: file.Version == 1, Backends: chosen}
	if !file.Online.IsZero() && (file.Online.Tag == "!!null" || file.Online.Decode(&config.Online) != nil) {
		return Config{}, fmt.Errorf("%s:%d: online is true or false, with no quotes", ConfigPath, file.Online.Line)
	}
	rowModels := true
	if !file.RowModels.IsZero() && (file.RowModels.Tag == "!!null" || file.RowModels.Decode(&rowModels) != nil) {
		return Config{}, fmt.Errorf("%s:%d: row_models is true or false, with no quotes", ConfigPath, file.RowModels.Line)
	}
	config.NoRowModels = !rowModels
	if !file.Null.IsZero() {
		i := slices.Index(nullPackages, file.Null.Value)
		if i < 0 {
			return Config{}, fmt.Errorf("%s:%d: %s", ConfigPath, file.Null.Line, spelling.Unknown("null_package", file.Null.Value, nullPackages))
		}
		config.NullPackage = NullPackage(i)
	}
	return config, nil
}

// Format returns the text of isostore.yaml.
func (c Config) Format() []byte {
	version := configVersion
	if c.Version1 {
		version = 1
	}
	text := fmt.Appendf(nil, "# After a change, run `go tool isostore generate`.\nversion: %d\nbackends: [%s]\n",
		version, strings.Join(c.Backends, ", "))
	if c.Online {
		text = append(text, "online: true\n"...)
	}
	return text
}
