package store

// The limits are the same on every backend. A call past one is [ErrLimit].
const (
	// MaxRows is the most models, keys, owned children or listed values of a call.
	MaxRows = 100_000

	// MaxValueBytes is the most bytes of one text, bytes or JSON value.
	MaxValueBytes = 2 << 20

	// MaxSpecConditions is the most comparisons in a spec. An In counts as one.
	MaxSpecConditions = 200

	// MaxSpecDepth is how deep And and Or may nest. A chain of one is one level.
	MaxSpecDepth = 32

	// MaxSpecGroups is the most Ands and Ors nested in a spec. A chain counts as one.
	MaxSpecGroups = 100

	// MaxSpecRelations is the most relations that a spec or an order goes through, in all its parts.
	MaxSpecRelations = 20

	// MaxRelationDepth is the most relations that a spec, an order or a term goes through, one after another.
	// Here and in MaxSpecRelations, one with a link table counts as two.
	MaxRelationDepth = 6

	// MaxLoadDepth is how deep With may nest.
	MaxLoadDepth = 16

	// MaxLoads is the most loads in a With, at all its levels.
	MaxLoads = 100

	// MaxLoadRepeats is how many more models than rows a nested With may make. Each parent
	// gets its own models, so a path that leads back and forth multiplies them.
	MaxLoadRepeats = 1_000_000

	// MaxOrderTerms is the most fields in the order of a list.
	MaxOrderTerms = 16

	// MaxFoldOrderTerms is how many of them may ignore case.
	MaxFoldOrderTerms = 4

	// MaxFoldLength is the most characters in the text of EqFold, HasPrefixFold, HasSuffixFold or ContainsFold.
	MaxFoldLength = 1000

	// MaxTerms is the most terms of a Select. MaxSpecRelations holds for them together, too.
	MaxTerms = 64

	// MaxMeasures is the most different measures of a Select, in its terms, its Having and its order together.
	MaxMeasures = 16

	// MaxSpecBytes is the most bytes of all the values in a spec together.
	MaxSpecBytes = 8 << 20
)

// These keep one statement well within every engine's parameters and packets.
const (
	maxInsertBytes  = 4 << 20
	maxListedBytes  = 2 << 20 // MySQL takes them as JSON, whose escapes can be six times as long
	maxTupleValues  = 400
	maxListedValues = 8192 // in several lists together
	valueOverhead   = 16

	maxRewrittenValues = 4000 // of an aggregate's children, which MySQL is sent twice
	maxRewrittenBytes  = 1 << 20
)

// Iterate starts small and grows its batches, as far as the size of the rows allows.
const (
	firstBatchRows = 64
	maxBatchRows   = 8192
	maxBatchBytes  = 4 << 20
)
