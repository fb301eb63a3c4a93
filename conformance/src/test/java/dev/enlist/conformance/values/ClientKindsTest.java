package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.foreign.Transcript;
import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Statement;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;

/** Every kind of value goes to the server and back for another client as it does on the bare driver, faults and all. */
@ExtendWith(PostgresExtension.class)
class ClientKindsTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);

    @ParameterizedTest
    @ValueSource(
            strings = {"timeZone=UTC", "timeZone=America/St_Johns&options=IntervalStyle=iso_8601;bytea_output=escape"})
    void areTheDrivers(String options, TestDatabase pg) {
        pg.execute(Kinds.TYPES);
        ConnectionFactory bare = Pools.withOptions(pg, options);
        ConnectionFactory ours = EnlistingConnectionFactory.of(Pools.withOptions(pg, options));

        for (Kind kind : Kinds.all(1, Setup.DEFAULTS)) {
            // The driver looks an address up when it is read, which blocks.
            for (Kind.Sample sample : kind.column().equals("inet") ? List.<Kind.Sample>of() : kind.samples()) {
                compare(
                        bare,
                        ours,
                        it -> it.createStatement("select " + sample.sql() + " as v, null::" + kind.column() + " as n"));
                compare(
                        bare,
                        ours,
                        it -> echo(it).bind(
                                        0,
                                        sample.value() instanceof ByteBuffer bytes
                                                ? bytes.duplicate()
                                                : sample.value()));
            }
            compare(bare, ours, it -> echo(it).bindNull(0, kind.type()));
        }
        List<String> prepared = seen(ours, it -> it.createStatement("select name from pg_prepared_statements"))
                .collectList()
                .block(PATIENCE);
        assertThat(prepared).filteredOn(row -> row.contains("enlist_")).hasSizeGreaterThan(20);
    }

    private static Statement echo(Connection connection) {
        return connection.createStatement("select pg_typeof($1)::text as type, $1::text as text");
    }

    private static void compare(
            ConnectionFactory bare, ConnectionFactory ours, Function<Connection, Statement> statement) {
        List<String> expected = seen(bare, statement).collectList().block(PATIENCE);

        assertThat(seen(ours, statement).collectList().block(PATIENCE))
                .as("outside")
                .isEqualTo(expected);
        assertThat(TransactionScope.required().stream(seen(ours, statement))
                        .onErrorComplete(TransactionAbortedException.class)
                        .collectList()
                        .block(PATIENCE))
                .as("in a transaction")
                .isEqualTo(expected);
    }

    private static Flux<String> seen(ConnectionFactory factory, Function<Connection, Statement> statement) {
        return Transcript.on(factory, it -> Transcript.rows(statement.apply(it)));
    }
}
