package value_test

import (
	"fmt"
	"math"
	"time"

	"github.com/isostore/isostore/store/value"
)

func Example() {
	local := time.Date(2024, 6, 1, 14, 0, 0, 999_999_999, time.FixedZone("CEST", 2*60*60))
	fmt.Println(value.Time(local).Time())

	refused := value.Float(math.NaN())
	fmt.Println(refused.Kind() == value.KindInvalid, refused.Text())
	// Output:
	// 2024-06-01 12:00:00.999999 +0000 UTC
	// true is NaN or infinite
}
