// Chinook checks that a database holds exactly the rows of $CHINOOK_JSON, and prints
// its answers to some questions as JSON. With -load it first migrates and fills it.
//
//	chinook [-load] URL
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"

	"example.com/chinook/internal/infrastructure"
)

func main() {
	load := flag.Bool("load", false, "migrate and fill the database first")
	flag.Parse()
	if err := run(context.Background(), flag.Arg(0), *load); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, url string, load bool) error {
	data, err := readData(os.Getenv("CHINOOK_JSON"))
	if err != nil {
		return err
	}
	db, err := infrastructure.Open(ctx, url)
	if err != nil {
		return err
	}
	defer db.Close()
	if load {
		if err := db.Migrate(ctx); err != nil {
			return err
		}
	}
	rows := 0
	for _, table := range data.tables(db.Stores) {
		if load {
			if err := table.load(ctx); err != nil {
				return err
			}
		}
		equal, err := table.compare(ctx)
		if err != nil {
			return err
		}
		rows += equal
	}
	answers, err := ask(ctx, db.Stores)
	if err != nil {
		return err
	}
	answers["rows read back equal"] = rows
	pages, err := walk(ctx, db.Track, data.Track)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(map[string]any{"Answers": answers, "Pages": pages})
}
