package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.exec.Mapping;
import dev.enlist.sql.internal.exec.ValueCommand;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Row;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.reactivestreams.Publisher;
import reactor.core.publisher.MonoSink;

/** A piece of {@code updateEach}: the same number of statements for each of its rows. */
abstract class EachCommand<V> extends ValueCommand<V> {

    final Syntax syntax;
    private final Span span;
    private final int statementsPerRow;

    private EachCommand(Gateway gateway, List<BoundSql> statements, Span span, MonoSink<V> sink) {
        super(gateway, statements, sink);
        this.syntax = gateway.syntax();
        this.span = span;
        this.statementsPerRow = statements.size() / span.count();
    }

    @Override
    protected final String describe(int statement) {
        return span.failedAt(statement / statementsPerRow);
    }

    @Override
    public final String sql() {
        return statements().stream().limit(statementsPerRow).map(BoundSql::sql).collect(Collectors.joining("; "));
    }

    /** Gives the sum of the counts. */
    static final class Counting extends EachCommand<Long> {

        private long total;

        Counting(Gateway gateway, List<BoundSql> statements, Span span, MonoSink<Long> sink) {
            super(gateway, statements, span, sink);
        }

        @Override
        public boolean wantsRows() {
            return false;
        }

        @Override
        protected void onResult(int statement, long count) {
            total += count;
        }

        @Override
        protected void onRewind() {
            total = 0;
        }

        @Override
        protected Long value() {
            return total;
        }
    }

    /** Gives the rows that the statements return, in order. */
    static final class Keys<K> extends EachCommand<List<K>> {

        private final List<String> fromDriver;
        private final Mapping<K> mapping;
        private final List<K> keys = new ArrayList<>();

        Keys(
                Gateway gateway,
                List<BoundSql> statements,
                Span span,
                List<String> fromDriver,
                RowMapper<K> mapper,
                MonoSink<List<K>> sink) {
            super(gateway, statements, span, sink);
            this.fromDriver = fromDriver;
            this.mapping = new Mapping<>(mapper, statements.get(0).sql());
        }

        @Override
        public Publisher<Void> runOn(Connection connection) {
            return fromDriver.isEmpty()
                    ? super.runOn(connection)
                    : GeneratedValues.run(this, connection, syntax, fromDriver);
        }

        @Override
        protected boolean onRow(int statement, Row row) {
            keys.add(mapping.map(row));
            return true;
        }

        @Override
        protected void onResult(int statement, long count) {
            if (count > 0 && keys.isEmpty()) {
                throw new IllegalArgumentException("\"" + SqlText.abbreviate(sql()) + "\" wrote a row and returned no"
                        + " key. End it with a returning clause, or name the generated columns in updateEach.");
            }
        }

        @Override
        protected void onRewind() {
            keys.clear();
            mapping.reset();
        }

        @Override
        protected List<K> value() {
            return keys;
        }
    }
}
