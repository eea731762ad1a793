package storetest_test

import "testing"

// go test cannot give an example a *testing.T, so this does.
func TestTheExampleOfEach(test *testing.T) {
	test.Setenv("ISOSTORE_TEST_BACKENDS", "sqlite,memory")
	t = test
	ExampleSuite_Each()
}
