package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Splicer.Spliced;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.UserText;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** Packs rows into pieces that execute the SQL text once for each row. */
final class EachPacker<V> implements Packer<V> {

    /** The first piece is small, so that the server starts early. */
    private static final int FIRST_STATEMENTS = 1_024;

    /** The later ones are packed while the server works. They are larger, as it idles for a round trip before each. */
    private static final int LATER_STATEMENTS = 4_096;

    /** Makes a piece's command. */
    interface Commands<V> {
        SqlCommand of(List<BoundSql> statements, MonoSink<V> sink);
    }

    private final Function<Class<? extends Record>, RowBinder> newBinder;
    private final DatabaseConfig config;
    private final Commands<V> commands;
    private final Map<Class<? extends Record>, RowBinder> binders = new HashMap<>();
    private List<BoundSql> statements = new ArrayList<>();
    private int mostStatements = FIRST_STATEMENTS;
    private long bytes;

    EachPacker(DatabaseConfig config, UserText written, Spliced text, Commands<V> commands) {
        // A malformed text is an error even if no row comes.
        var unused = SqlText.parse(text.sql(), config.syntax());
        this.newBinder = type -> RowBinder.of(config, written.with(text.sql()), text.bindings(), type);
        this.config = config;
        this.commands = commands;
    }

    @Override
    public boolean hasRoomFor(Record row) {
        return statements.size() < mostStatements && bytes < PIECE_BYTES;
    }

    @Override
    public void add(Record row) {
        bytes += binders.computeIfAbsent(row.getClass(), newBinder).bind(row, statements);
    }

    @Override
    public Mono<V> take(RowRange span) {
        List<BoundSql> taken = statements;
        statements = new ArrayList<>(taken.size());
        mostStatements = LATER_STATEMENTS;
        bytes = 0;
        int perRow = taken.size() / span.count();
        return config.run(sink -> {
            SqlCommand command = commands.of(taken, sink);
            String text = command.statements().stream()
                    .limit(perRow)
                    .map(BoundSql::sql)
                    .collect(Collectors.joining("; "));
            return command.describedAs(text, statement -> span.failedAt(statement / perRow));
        });
    }
}
