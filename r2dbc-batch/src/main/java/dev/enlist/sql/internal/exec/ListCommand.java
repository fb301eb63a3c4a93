package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.stream.HeapReserve;
import io.r2dbc.spi.Row;
import java.util.ArrayList;
import java.util.List;
import reactor.core.publisher.MonoSink;

/** Gives the rows of its statements, which must all have the same columns, as one list. */
public class ListCommand<T> extends ValueCommand<List<T>> {

    private final Mapping<T> mapping;
    private final HeapReserve reserve = new HeapReserve();
    private final List<T> rows = new ArrayList<>();

    public ListCommand(DatabaseConfig config, List<BoundSql> statements, RowMapper<T> mapper, MonoSink<List<T>> sink) {
        super(config, statements, sink);
        this.mapping = new Mapping<>(mapper, statements.get(0).sql());
    }

    @Override
    public boolean readsParts(int statement) {
        return mapping.readsParts();
    }

    @Override
    protected boolean onRow(int statement, Row row) {
        reserve.check();
        rows.add(mapping.map(row));
        return true;
    }

    @Override
    protected void onRewind() {
        rows.clear();
        mapping.reset();
    }

    @Override
    protected List<T> value() {
        return rows;
    }
}
