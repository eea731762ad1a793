package contract

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/value"
)

// awkwardTexts are those on which LOWER, a collation or a regular expression would go wrong.
var awkwardTexts = []string{
	"", "k", "K", "\u212A", "ss", "SS", "ß", "ẞ", "s\u017F", "i", "I", "İ", "ı", "i\u0307", "ΟΔΟΣ", "οδος", "οδοσ", "Ꭰ", "ꭰ", "𐐀", "𐐨",
	"é", "É", "e\u0301", "e", "ȺȺb", "ⱥⱥB", "ǅ", "Ǆ", "µ", "Μ", "\uA7DC", "ƛ", "_", "a", "A ", "a\n", "\na", "B", "aKb", "a.b", "[a]\\%", "(?i)^$",
}

func setStrings(s *model.Sample, text string) {
	s.String, s.Text, s.OptString = text, text, null.NewString(text, text != "_")
}

// someRun reports whether a run of the text's characters, which may be tied to its ends, equals part.
func someRun(text, part string, atStart, atEnd bool) bool {
	letters, n := []rune(text), utf8.RuneCountInString(part)
	for i := 0; i+n <= len(letters); i++ {
		if (!atStart || i == 0) && (!atEnd || i+n == len(letters)) && strings.EqualFold(string(letters[i:i+n]), part) {
			return true
		}
	}
	return false
}

// everyCodePoint returns texts of the given length that together hold every character.
func everyCodePoint(length int) (texts []string) {
	var all []rune
	for r := rune(1); r <= unicode.MaxRune; r++ {
		if utf8.ValidRune(r) {
			all = append(all, r)
		}
	}
	for chunk := range slices.Chunk(all, length) {
		texts = append(texts, string(chunk))
	}
	return texts
}

// foldableLetters returns each letter that folding changes.
func foldableLetters() (letters []rune) {
	for r := range rune(unicode.MaxRune) {
		if utf8.ValidRune(r) && driver.Folded(string(r)) != string(r) {
			letters = append(letters, r)
		}
	}
	return letters
}

// pages returns all that a query finds, read by cursor.
func pages[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], query store.Listing[M], size uint64) (all []*M) {
	t.Helper()
	for query.Options.Limit = null.Uint64From(size); ; {
		page, next, err := repo.ListPage(ctx, query)
		t.OK(err)
		if all, query.Options.After = append(all, page...), next; next == "" {
			return all
		}
	}
}

var foldRules = []rule{
	{"the Fold specs match as strings.EqualFold does", func(ctx context.Context, t *fixture) {
		samples := createSamples(ctx, t, setStrings, awkwardTexts...)
		for i, part := range awkwardTexts {
			found := func(atStart, atEnd bool) (ids []int64) {
				for _, s := range samples {
					if someRun(s.String, part, atStart, atEnd) {
						ids = append(ids, s.ID)
					}
				}
				return ids
			}
			field := []store.StringField[model.Sample, string]{sampleIs.String, sampleIs.Text}[i%2]
			for spec, want := range map[store.Spec[model.Sample]][]int64{
				field.EqFold(part): found(true, true), field.HasPrefixFold(part): found(true, false),
				field.HasSuffixFold(part): found(false, true), field.ContainsFold(part): found(false, false),
			} {
				t.matches(ctx, spec.String(), spec, want...)
			}
		}
	}},
	{"NULL matches no Fold spec, and so matches its Not", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, setStrings, "Ab", "_", "", "c")
		opt := sampleIs.OptString
		for _, spec := range []store.Spec[model.Sample]{opt.EqFold("aB"), opt.HasPrefixFold("a"), opt.HasSuffixFold("B"), opt.ContainsFold("B")} {
			t.matches(ctx, spec.String(), spec, 1)
			t.matches(ctx, spec.Not().String(), spec.Not(), 2, 3, 4)
		}
		t.matches(ctx, "an empty part", opt.ContainsFold(""), 1, 3, 4)
		t.matches(ctx, "not an empty text", opt.EqFold("").Not(), 1, 2, 4)
		t.changed(1)(t.samples.UpdateWhere(ctx, opt.EqFold("C"), opt.Set("B")))
		t.changed(2)(t.samples.DeleteWhere(ctx, opt.HasSuffixFold("b")))
		t.finds(ctx, "what is left", sampleQuery{}, 2, 3)
	}},
	{"the Fold orders sort as lower case, with ties by key, and page", func(ctx context.Context, t *fixture) {
		samples := createSamples(ctx, t, setStrings, awkwardTexts...)
		for _, c := range []struct {
			order store.Order[model.Sample]
			sign  int
			text  func(*model.Sample) null.String
		}{
			{sampleIs.String.AscFold(), 1, func(s *model.Sample) null.String { return null.StringFrom(s.String) }},
			{sampleIs.Text.DescFold(), -1, func(s *model.Sample) null.String { return null.StringFrom(s.Text) }},
			{sampleIs.OptString.AscFold(), 1, func(s *model.Sample) null.String { return s.OptString }},
			{sampleIs.OptString.DescFold(), -1, func(s *model.Sample) null.String { return s.OptString }},
		} {
			key := func(s *model.Sample) string {
				if text := c.text(s); text.Valid {
					return "+" + driver.Folded(text.String)
				}
				return ""
			}
			slices.SortFunc(samples, func(a, b *model.Sample) int {
				return cmp.Or(c.sign*strings.Compare(key(a), key(b)), cmp.Compare(a.ID, b.ID))
			})
			got := pages(ctx, t, t.samples, by(c.order).ToListing(), 7)
			equal(t, c.order.String(), pluck(got, sampleID), pluck(samples, sampleID))
		}
		t.finds(ctx, "punctuation before letters", sampleQuery{
			Where: sampleIs.String.In("B", "a", "_"), OrderBy: []store.Order[model.Sample]{sampleIs.String.AscFold()},
		}, 34, 35, 39)
		_, cursor, err := t.samples.ListPage(ctx, sampleQuery{BaseListOptions: limit(1), OrderBy: by(sampleIs.String.AscFold()).OrderBy})
		t.OK(err)
		exact := by(sampleIs.String.Asc())
		exact.After = cursor
		t.Is("the cursor under the exact order", errorOf(t.samples.List(ctx, exact)), store.ErrInvalid)
	}},
	{"every letter that has a case matches its others", func(ctx context.Context, t *fixture) {
		changed := foldableLetters()
		folded := []rune(driver.Folded(string(changed)))
		half := len(changed) / 2
		texts := []string{string(changed[:half]), string(folded[:half]), string(changed[half:]), string(folded[half:])}
		createSamples(ctx, t, func(s *model.Sample, text string) { s.Text = text }, texts...)
		for i, text := range texts {
			t.matches(ctx, "EqFold", sampleIs.Text.EqFold(text), int64(i/2*2+1), int64(i/2*2+2))
		}
	}},
	{"ignoring case works through a relation", func(ctx context.Context, t *fixture) {
		for i, name := range []string{"Éb", "éA", "_"} {
			author := newAuthor(name)
			author.Name = name
			create(ctx, t, t.authors, author)
			create(ctx, t, t.books, &model.Book{ID: int64(i + 1), AuthorID: name})
		}
		author := repository.BookRel.Author
		query := bookQuery{Where: author.Has(authorIs.Name.HasPrefixFold("é")), OrderBy: []store.Order[model.Book]{author.By(authorIs.Name.AscFold())}}
		equal(t, "the books", pluck(pages(ctx, t, t.books, query.ToListing(), 1), func(b *model.Book) int64 { return b.ID }), []int64{2, 1})
	}},
	{"ignoring case works up to its limits, and is ErrLimit beyond them", func(ctx context.Context, t *fixture) {
		longest, most := strings.Repeat("k", store.MaxFoldLength), strings.Repeat("É", store.MaxValueBytes/2-store.MaxFoldLength)
		createSamples(ctx, t, func(s *model.Sample, text string) { s.Text = text },
			most+strings.ToUpper(longest), longest+"b", longest+"A", longest[1:]+"J")
		t.matches(ctx, "the longest part", sampleIs.Text.ContainsFold(longest), 1, 2, 3)
		t.matches(ctx, "the longest suffix", sampleIs.Text.HasSuffixFold(longest), 1)
		t.matches(ctx, "a part that often starts to match", sampleIs.Text.ContainsFold("éééx"))
		t.Blames("a longer part", errorOf(t.samples.List(ctx, sampleQuery{Where: sampleIs.Text.EqFold(longest + "b")})), store.ErrLimit, "Text")
		t.Blames("a part that is no text", errorOf(t.samples.List(ctx, sampleQuery{Where: sampleIs.Text.EqFold("\xff")})), store.ErrInvalid, "Text")

		widest := sampleIs.Text.HasSuffixFold("KB")
		for i := range store.MaxSpecConditions - 1 {
			widest = widest.Or(sampleIs.String.EqFold(longest[:i+1]))
		}
		t.matches(ctx, "the most conditions", widest, 2)

		order := []store.Order[model.Sample]{sampleIs.String.AscFold(), sampleIs.OptString.DescFold(), sampleIs.Color.AscFold(), sampleIs.Text.AscFold()}
		equal(t, "the most orders, of which a long field's stops short", pluck(pages(ctx, t, t.samples, by(order...).ToListing(), 2), sampleID), []int64{4, 2, 3, 1})
		t.Is("one more order", errorOf(t.samples.List(ctx, by(append(order, sampleIs.OptColor.AscFold())...))), store.ErrLimit)
	}},
	{"the engine folds each code point as the table does", func(ctx context.Context, t *fixture) {
		texts := everyCodePoint(store.MaxFoldLength)
		texts = append(texts, texts[0][:unicode.MaxASCII]) // ASCII alone takes a shorter way.
		notes := make([]*model.Note, len(texts))
		for i, text := range texts {
			notes[i] = &model.Note{ID: int64(i + 1), Text: text}
		}
		create(ctx, t, t.notes, notes...)
		table := *mapping.Note.Table
		folded := table.Columns[1]
		folded.Size, folded.Expr = store.MaxFoldLength, &driver.Expr{Func: driver.Fold, Args: []int{1}}
		table.Columns = append(slices.Clip(table.Columns), folded)
		seen := 0
		t.OK(t.db.Driver().Select(ctx, driver.Query{Table: &table, Columns: []int{0, 2}}, func(row value.Row) {
			seen++
			if got, want := row[1].Text(), driver.Folded(texts[row[0].Int()-1]); got != want {
				equal(t, "the folded form", []rune(got), []rune(want))
			}
		}))
		equal(t, "the rows", seen, len(texts))
	}},
}
