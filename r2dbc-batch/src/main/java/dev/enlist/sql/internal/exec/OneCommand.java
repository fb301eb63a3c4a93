package dev.enlist.sql.internal.exec;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.text.Excerpt;
import io.r2dbc.spi.Row;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** Gives a statement's only row. */
public final class OneCommand<T> extends ValueCommand<T> {

    private final Mapping<T> mapping;
    private boolean found;
    private @Nullable T value;

    public OneCommand(DatabaseConfig config, List<BoundSql> statement, RowMapper<T> mapper, MonoSink<T> sink) {
        super(config, statement, sink);
        this.mapping = new Mapping<>(mapper, statement.get(0).sql());
    }

    @Override
    public boolean readsParts(int statement) {
        return mapping.readsParts();
    }

    @Override
    protected boolean onRow(int statement, Row row) {
        if (found) {
            throw new MappingException("\"" + Excerpt.of(sql()) + "\" gave more than one row, and one() takes"
                    + " at most one. Narrow the query, add a limit, or use list() or stream().");
        }
        found = true;
        value = mapping.mapOrNull(row);
        return true;
    }

    @Override
    protected void onRewind() {
        found = false;
        value = null;
        mapping.reset();
    }

    @Override
    protected @Nullable T value() {
        return value;
    }
}
