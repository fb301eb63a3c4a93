package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.PortableStatements;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.concurrent.CancellationException;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Runs a command's statements one by one, asking the driver for the values that each generates. */
final class GeneratedValues {

    private GeneratedValues() {}

    static Mono<Void> run(SqlCommand command, Connection connection, Syntax syntax, List<String> columns) {
        String[] names = columns.toArray(String[]::new);
        return Flux.fromIterable(command.statements())
                .concatMap(bound -> command.isAbandoned()
                        ? Mono.error(new CancellationException("The load was abandoned."))
                        : Flux.from(PortableStatements.create(bound, connection, syntax)
                                        .returnGeneratedValues(names)
                                        .execute())
                                .concatMap(result -> result.map((row, metadata) -> command.row(row)))
                                .count()
                                .doOnNext(command::result))
                .doOnError(command::locate)
                .then();
    }
}
