package spanner

import (
	"context"
	"iter"

	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/streaming"
)

// Stream runs a SELECT, and yields its rows as they arrive. After an error it yields
// nothing more, and it never yields a row twice.
//
// The body of the loop may use the store, and the same transaction. If the loop falls
// some 4 MiB behind and pauses, the rest of the result waits in a temporary file.
func (e *Executor) Stream(ctx context.Context, statement spanner.Statement) iter.Seq2[*spanner.Row, error] {
	return flatten(e.batches(ctx, statement))
}

func flatten[T any](batches iter.Seq2[[]*T, error]) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for batch, err := range batches {
			if err != nil {
				yield(nil, err)
				return
			}
			for _, row := range batch {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

func (e *Executor) batches(ctx context.Context, statement spanner.Statement) iter.Seq2[[]*spanner.Row, error] {
	statement, err := e.prepare("Stream", statement)
	if err != nil {
		return func(yield func([]*spanner.Row, error) bool) { yield(nil, err) }
	}
	return streaming.Query[*spanner.Row]{
		Run: func(ctx context.Context, s driver.Session, add func(*spanner.Row, int)) error {
			return withNative(ctx, s, false, func(ctx context.Context, s session) error {
				return s.query(ctx, statement, func(row *spanner.Row) { add(row, sizeOf(row)) })
			})
		},
		Encode: encodeBatch, Decode: decodeBatch,
	}.Batches(ctx, e.db)
}

func sizeOf(row *spanner.Row) (size int) {
	const overhead = 96
	for i := range row.Size() {
		size += overhead + proto.Size(row.ColumnValue(i))
	}
	return size
}

func encodeBatch(batch []*spanner.Row) ([]byte, error) {
	rowType := new(spannerpb.StructType)
	for i, name := range batch[0].ColumnNames() {
		rowType.Fields = append(rowType.Fields, &spannerpb.StructType_Field{Name: name, Type: batch[0].ColumnType(i)})
	}
	result := &spannerpb.ResultSet{Metadata: &spannerpb.ResultSetMetadata{RowType: rowType}}
	for _, row := range batch {
		values := make([]*structpb.Value, row.Size())
		for i := range values {
			values[i] = row.ColumnValue(i)
		}
		result.Rows = append(result.Rows, &structpb.ListValue{Values: values})
	}
	return proto.Marshal(result)
}

func decodeBatch(data []byte) (batch []*spanner.Row, err error) {
	result := new(spannerpb.ResultSet)
	if err := proto.Unmarshal(data, result); err != nil {
		return nil, err
	}
	fields := result.GetMetadata().GetRowType().GetFields()
	names, values := make([]string, len(fields)), make([]any, len(fields))
	batch = make([]*spanner.Row, len(result.GetRows()))
	for i, row := range result.GetRows() {
		for j, field := range fields {
			names[j], values[j] = field.GetName(), spanner.GenericColumnValue{Type: field.GetType(), Value: row.GetValues()[j]}
		}
		if batch[i], err = spanner.NewRow(names, values); err != nil {
			return nil, err
		}
	}
	return batch, nil
}
