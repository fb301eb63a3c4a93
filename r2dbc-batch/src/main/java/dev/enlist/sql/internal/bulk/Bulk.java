package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.Syntax;
import java.util.List;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The bulk writes that {@code Database} and {@code Query} offer. */
public final class Bulk {

    private Bulk() {}

    /** Runs the text once for each row. */
    public static Mono<Long> updateEach(
            Gateway gateway, String sql, Bindings shared, Publisher<? extends Record> rows) {
        return Load.count(
                gateway,
                rows,
                () -> new EachPacker<>(
                        gateway,
                        sql,
                        shared,
                        (statements, span, sink) -> new EachCommand.Counting(gateway, statements, span, sink)));
    }

    /** Runs the statement once for each row, and gives what it returns. */
    public static <K> Flux<K> keys(
            Gateway gateway,
            String sql,
            Bindings shared,
            Publisher<? extends Record> rows,
            RowMapper<K> mapper,
            List<String> generatedColumns) {
        return Load.items(gateway, rows, () -> {
            KeyRequest request = KeyRequest.of(sql, generatedColumns, gateway.syntax());
            return new EachPacker<List<K>>(
                    gateway,
                    sql,
                    shared,
                    (statements, span, sink) -> new EachCommand.Keys<>(
                            gateway, request.applyTo(statements), span, request.fromDriver(), mapper, sink));
        });
    }

    /** Adds the rows to the table. If no columns are given, they are named after the components. */
    public static Mono<Long> copyInto(
            Gateway gateway, String table, List<String> columns, Publisher<? extends Record> rows) {
        return Load.count(gateway, rows, () -> {
            Target target = new Target(gateway.syntax(), table, columns);
            return gateway.syntax() == Syntax.POSTGRESQL && CopyIn.isAvailable()
                    ? new CopyPacker(gateway, target)
                    : new InsertPacker(gateway, target);
        });
    }
}
