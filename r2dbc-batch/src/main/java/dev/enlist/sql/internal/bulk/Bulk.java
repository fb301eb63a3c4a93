package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.Splicer;
import dev.enlist.sql.internal.text.Splicer.Spliced;
import dev.enlist.sql.internal.text.UserText;
import java.util.List;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The bulk writes that {@code Database} and {@code Query} offer. */
public final class Bulk {

    private Bulk() {}

    /** Runs the text once for each row. */
    public static Mono<Long> updateEach(
            DatabaseConfig config, UserText text, Bindings shared, Publisher<? extends Record> rows) {
        return BulkLoad.count(
                config,
                text,
                rows,
                () -> new EachPacker<>(
                        config,
                        text,
                        Splicer.splice(text.sql(), shared, config.syntax()),
                        (statements, sink) -> new CountCommand(config, statements, sink)));
    }

    /** Runs the statement once for each row, and gives what it returns. */
    public static <K> Flux<K> keys(
            DatabaseConfig config,
            UserText text,
            Bindings shared,
            Publisher<? extends Record> rows,
            RowMapper<K> mapper,
            List<String> generatedColumns) {
        return BulkLoad.items(config, text, rows, () -> {
            Spliced whole = Splicer.splice(text.sql(), shared, config.syntax());
            KeyRequest request = KeyRequest.of(whole.sql(), generatedColumns, config.syntax());
            return new EachPacker<List<K>>(
                    config,
                    text,
                    whole,
                    (statements, sink) -> new KeysCommand<>(config, statements, request, mapper, sink));
        });
    }

    /** Adds the rows to the table. If no columns are given, they are named after the components. */
    public static Mono<Long> copyInto(
            DatabaseConfig config, String table, List<String> columns, Publisher<? extends Record> rows) {
        return TableLoad.start(config, UserText.of("copyInto(" + table + ")", config.syntax()), table, columns, rows);
    }
}
