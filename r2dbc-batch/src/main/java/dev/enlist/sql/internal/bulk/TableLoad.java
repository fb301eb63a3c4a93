package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Signal;
import reactor.core.scheduler.Schedulers;

/** One subscription to {@code copyInto}. It asks for the table's columns once it has a row. */
final class TableLoad {

    private final DatabaseConfig config;
    private final UserText call;
    private volatile TargetTable target;

    private TableLoad(DatabaseConfig config, UserText call, TargetTable target) {
        this.call = call;
        this.config = config;
        this.target = target;
    }

    static Mono<Long> start(
            DatabaseConfig config,
            UserText call,
            String table,
            List<String> columns,
            Publisher<? extends Record> rows) {
        return config.stream(
                        call,
                        context -> new TableLoad(config, call, new TargetTable(config, table, columns))
                                .run(rows)
                                .flux())
                .single();
    }

    private Mono<Long> run(Publisher<? extends Record> rows) {
        return BulkLoad.count(
                config,
                call,
                BulkLoad.records(rows).switchOnFirst(this::prepare),
                () -> new LatePacker<>(this::packer),
                () -> target.typesCheck());
    }

    /** Passes all the rows on, after the table's columns have been read from the catalog. */
    private Flux<Record> prepare(Signal<? extends Record> first, Flux<Record> all) {
        if (!first.hasValue()) {
            return all;
        }
        Mono<TargetTable> asked = target.described().doOnNext(described -> target = described);
        // Packing the rows must not occupy the event loop that delivered the catalog's answer. H2 has no event loop,
        // and its work must stay on the same thread.
        return (config.syntax() == Syntax.H2 ? asked : asked.publishOn(Schedulers.parallel())).thenMany(all);
    }

    private Packer<Long> packer() {
        boolean copies = config.syntax() == Syntax.POSTGRESQL && PostgresDriver.PRESENT && !target.isSecured();
        return copies ? new CopyPacker(config, call, target) : new InsertPacker(config, call, target);
    }
}
