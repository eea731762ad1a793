package naming

import (
	"strings"
	"testing"
)

// These names are in users' databases, so a change to any is a breaking one.
func TestSnake(t *testing.T) {
	for name, want := range map[string]string{
		"ID": "id", "TenantID": "tenant_id", "AuthUID": "auth_uid", "HTTPServer": "http_server",
		"URLsByID": "urls_by_id", "IPv4Address": "ipv4_address", "Line2": "line2", "SHA256Sum": "sha256_sum",
		"Old_Style": "old_style", "APIUser": "api_user", "A": "a", "Größe": "gru00f6u00dfe", "Ünit": "u00fcnit",
	} {
		if got := Snake(name); got != want {
			t.Errorf("Snake(%s) = %s, want %s", name, got, want)
		}
	}
}

func TestUnexported(t *testing.T) {
	for name, want := range map[string]string{"Staff": "staff", "URL": "url", "APIKey": "apiKey", "Ünit": "ünit", "ϒ": "xϒ"} {
		if got := Unexported(name); got != want {
			t.Errorf("Unexported(%s) = %s, want %s", name, got, want)
		}
	}
}

func TestPlural(t *testing.T) {
	for name, want := range map[string][2]string{
		"Staff": {"Staffs", "staffs"}, "Person": {"People", "people"}, "SalesPerson": {"SalesPeople", "sales_people"},
		"Human": {"Humans", "humans"}, "AuditEntry": {"AuditEntries", "audit_entries"}, "Key": {"Keys", "keys"},
		"Status": {"Statuses", "statuses"}, "Address": {"Addresses", "addresses"}, "Box": {"Boxes", "boxes"},
		"Analysis": {"Analyses", "analyses"}, "URL": {"URLs", "urls"}, "UserAPI": {"UserAPIs", "user_apis"},
		"News": {"NewsList", "news"}, "Series": {"SeriesList", "series"}, "Sheep": {"SheepList", "sheep"},
		"DNS": {"DNSList", "dns"}, "Item2": {"Item2s", "item2s"}, "X": {"Xs", "xs"},
	} {
		if slice, table := Plural(name); [2]string{slice, table} != want {
			t.Errorf("Plural(%s) = %s, %s, want %s", name, slice, table, want)
		}
	}
}

func TestSQLNamesAvoidWhatEnginesRefuse(t *testing.T) {
	long := strings.Repeat("abcdefghi_", 7)
	for _, c := range []struct{ got, want string }{
		{Column("order"), "order"},
		{Column("xmin"), "xmin_col"},
		{Table("pg_users"), "t_pg_users"},
		{Table("isostore_migrations"), "t_isostore_migrations"},
		{Column(long[:MaxName]), long[:MaxName]},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
	if one, two := Column(long+"one"), Column(long+"two"); one == two || len(one) > MaxName || len("pk_"+Table(long)) > MaxName {
		t.Errorf("long names became %s, %s and %s", one, two, Table(long))
	}
}

func TestScope(t *testing.T) {
	s := NewScope("Page", "BookSlice")
	family := func(name string) []string { return []string{name, name + "Slice"} }
	got := []string{s.Claim("Page", "PageField"), s.Claim("Page", "PageField"), s.Claim("Page"), s.ClaimFamily("Book", family), s.Claim("Book2Slice")}
	if got, want := strings.Join(got, " "), "PageField Page2 Page3 Book2 Book2Slice2"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
