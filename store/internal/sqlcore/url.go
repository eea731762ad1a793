package sqlcore

import (
	"errors"
	"net/url"
	"regexp"
	"strings"
)

var hostAndPath = regexp.MustCompile(`^(\[[^\]]*\]|[^:/?#@\[\]]*)(:\d*)?(/[^?#@]*)?$`)

// ParseURL parses scheme://user:password@host/database?parameters. It takes a
// password as people type it, with @, /, ? or # not escaped. A % starts an escape
// if every % in it could. Its errors never quote the URL.
func ParseURL(raw string) (*url.URL, error) {
	scheme, rest, ok := strings.Cut(raw, "://")
	if !ok {
		return nil, errors.New("the URL needs // after its scheme, as in scheme://user:password@host:port/database")
	}
	var user *url.Userinfo
	if at := credentialsEnd(rest); at >= 0 {
		name, password, hasPassword := strings.Cut(rest[:at], ":")
		if user = url.User(unescape(name)); hasPassword {
			user = url.UserPassword(unescape(name), unescape(password))
		}
		rest = rest[at+1:]
	}
	parsed, err := url.Parse(scheme + "://" + rest)
	if err == nil {
		_, err = url.ParseQuery(parsed.RawQuery)
	}
	if err != nil || parsed.User != nil || parsed.Fragment != "" || strings.Contains(parsed.Hostname(), ":") && parsed.Host[0] != '[' {
		return nil, errors.New("the URL is malformed after its password: want host:port/database?name=value, " +
			"with an IPv6 address in brackets and special characters percent-encoded")
	}
	parsed.User = user
	return parsed, nil
}

// credentialsEnd finds the @ before the host. A parameter's value may hold one too.
func credentialsEnd(rest string) int {
	for at := len(rest); at >= 0; {
		if at = strings.LastIndexByte(rest[:at], '@'); at >= 0 && !endsInParameter(rest[:at]) {
			return at
		}
	}
	return -1
}

// endsInParameter reports whether text is a whole URL already, up to a parameter's value.
func endsInParameter(text string) bool {
	address, query, _ := strings.Cut(text[strings.LastIndexByte(text, '@')+1:], "?")
	return strings.Contains(query, "=") && hostAndPath.MatchString(address)
}

func unescape(text string) string {
	if unescaped, err := url.PathUnescape(text); err == nil {
		return unescaped
	}
	return text
}
