package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.tx.spi.entry.Enlistment;
import dev.enlist.tx.spi.text.Syntax;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Set;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Signal;
import reactor.core.scheduler.Schedulers;

/**
 * One subscription to {@code copyInto}. It asks for the table's columns once it has a row. A small COPY outside a
 * transaction saves that round trip: it goes by the components' names, and asks only if the server refuses it.
 */
final class TableLoad {

    /** No such column, a generated one, row-level security, and text that is not JSON or no label. */
    private static final Set<String> MISFITS = Set.of("42703", "42P10", "0A000", "22P02");

    private final DatabaseConfig config;
    private final boolean copies;
    private final FirstRows first = new FirstRows();
    private volatile TargetTable target;
    private volatile boolean guessed;

    private TableLoad(DatabaseConfig config, TargetTable target) {
        this.config = config;
        this.copies = config.syntax() == Syntax.POSTGRESQL && PostgresDriver.PRESENT;
        this.target = target;
    }

    static Mono<Long> start(
            DatabaseConfig config, String table, List<String> columns, Publisher<? extends Record> rows) {
        return config.stream(context -> new TableLoad(config, new TargetTable(config, table, columns))
                        .run(Flux.from(rows), Enlistment.inTransaction(context))
                        .flux())
                .single();
    }

    private Mono<Long> run(Flux<Record> rows, boolean joins) {
        boolean mayGuess = copies && !joins;
        return write((mayGuess ? rows.skipWhile(first::keep) : rows).switchOnFirst(this::prepare))
                .onErrorResume(
                        R2dbcException.class,
                        failure -> guessed && MISFITS.contains(String.valueOf(failure.getSqlState()))
                                ? again(failure)
                                : Mono.error(failure));
    }

    /** All the rows, once enough is known of the table. */
    private Flux<Record> prepare(Signal<? extends Record> next, Flux<Record> rest) {
        Flux<Record> all =
                first.all().isEmpty() ? rest : Flux.fromIterable(first.all()).concatWith(rest);
        guessed = next.isOnComplete();
        if (!next.hasValue()) {
            return all;
        }
        Mono<TargetTable> asked = target.described().doOnNext(described -> target = described);
        // Rows are not packed on the event loop that has brought the answer. H2 has none, and must not leave its
        // thread.
        return (config.syntax() == Syntax.H2 ? asked : asked.publishOn(Schedulers.parallel())).thenMany(all);
    }

    private Mono<Long> again(R2dbcException refusal) {
        TargetTable unknown = target;
        return unknown.described().publishOn(Schedulers.parallel()).flatMap(described -> {
            target = described;
            return first.all().stream()
                            .map(Record::getClass)
                            .distinct()
                            .anyMatch(type -> described.differsFrom(unknown, type))
                    ? write(Flux.fromIterable(first.all()))
                    : Mono.error(refusal);
        });
    }

    private Mono<Long> write(Flux<Record> rows) {
        return BulkLoad.count(config, rows, () -> new LatePacker<>(this::packer));
    }

    private Packer<Long> packer() {
        return copies && !target.isSecured() ? new CopyPacker(config, target) : new InsertPacker(config, target);
    }
}
