package store

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// WithEngine adds an engine from outside isostore, which serves the URLs whose scheme is
// its name. A project has repositories only for its own backends, so the engine must
// have the name of one, and then replaces that engine, or be [driver.Compatible] with one.
func WithEngine(engine driver.Engine) Option {
	return func(s *settings) { s.addedEngines = append(s.addedEngines, engine) }
}

func engineNames(engines []driver.Engine) []string {
	names := make([]string, len(engines))
	for i, engine := range engines {
		names[i] = engine.Name()
	}
	return names
}

// pickEngine returns the engine that the URL names, and what the URL tells it.
func pickEngine(url string, own, added []driver.Engine) (driver.Engine, driver.Config, error) {
	engines := slices.Concat(added, own)
	if slices.Contains(engines, nil) {
		return nil, driver.Config{}, invalidf("an engine is nil")
	}
	for _, engine := range added {
		if err := checkEngineName(engine.Name()); err != nil {
			return nil, driver.Config{}, err
		}
	}
	names := engineNames(engines)
	name, config, err := parseURL(url, names...)
	if err != nil {
		return nil, config, err
	}
	served := make([]string, len(own))
	for i, engine := range own {
		served[i] = backends.Of(engine)
	}
	i := slices.Index(names, name)
	switch {
	case i < 0:
		return nil, config, invalidf("the URL is for %s, but this program has only %s: add it to the backends in isostore.yaml and generate again",
			name, strings.Join(names, ", "))
	case !slices.Contains(served, backends.Of(engines[i])):
		return nil, config, invalidf("the program has no repositories for the engine %s: give it a method CompatibleWith that returns one of %s",
			name, strings.Join(served, ", "))
	}
	return engines[i], config, nil
}

// checkEngineName refuses a name that no URL would lead to.
func checkEngineName(name string) error {
	if builtIn := backends.OfScheme(name).Name; builtIn != "" && builtIn != name {
		return invalidf("an engine cannot be called %s, which is a scheme of %s: to replace that engine, call it %[2]s", name, builtIn)
	}
	if scheme := name + ":"; strings.ToLower(schemePattern.FindString(scheme)) != scheme {
		return invalidf("an engine cannot be called %q: its name is a URL's scheme, so start it with a-z, and go on with a-z, 0-9, dots, + or -", name)
	}
	return nil
}
