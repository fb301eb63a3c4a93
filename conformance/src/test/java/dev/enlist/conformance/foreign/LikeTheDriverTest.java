package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.test.NettyLeakCheck;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.netty.buffer.Unpooled;
import io.netty.util.ResourceLeakDetector;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.postgresql.PostgresqlConnectionFactory;
import io.r2dbc.postgresql.PostgresqlConnectionFactoryProvider;
import io.r2dbc.postgresql.client.EncodedParameter;
import io.r2dbc.postgresql.codec.Codec;
import io.r2dbc.postgresql.codec.EnumCodec;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.postgresql.message.backend.DataRow;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Parameters;
import io.r2dbc.spi.R2dbcType;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import java.io.ByteArrayInputStream;
import java.lang.reflect.Field;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What a client sees and what it writes, on the pipelined wire and on the bare driver. */
@ExtendWith(PostgresExtension.class)
class LikeTheDriverTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private static final String SCHEMA = """
            create type tone as enum ('LOW', 'HIGH');
            create table t (id serial primary key, n int check (n > 0), tone tone);
            create table late (n int unique deferrable initially deferred);
            create function loud(n int) returns int language plpgsql as $$ begin raise notice 'at %', n; return n; end $$;
            create function opened() returns refcursor language plpgsql as $$ declare c refcursor := 'c'; begin open c for select 1; return c; end $$""";

    private static final String RESET = "truncate t, late restart identity; insert into t (n) values (1), (2), (3)";

    private static final Map<String, Function<Result, Publisher<?>>> READINGS = Map.of(
            "count",
            Result::getRowsUpdated,
            "filtered",
            result -> result.filter(segment -> !(segment instanceof Result.RowSegment))
                    .map(row -> "a row"));

    enum Tone {
        LOW,
        HIGH
    }

    record Slowly(String text) {}

    /** Encodes on another thread, and decodes text in a way of its own. */
    static final class SlowCodec implements Codec<Slowly> {

        @Override
        public boolean canDecode(int type, Format format, Class<?> wanted) {
            return type == PostgresqlObjectId.BPCHAR.getObjectId() && wanted == Object.class;
        }

        @Override
        public boolean canEncode(Object value) {
            return value instanceof Slowly || value.equals("claimed");
        }

        @Override
        public boolean canEncodeNull(Class<?> type) {
            return type == Slowly.class;
        }

        @Override
        public Slowly decode(io.netty.buffer.ByteBuf bytes, int type, Format format, Class<? extends Slowly> wanted) {
            return new Slowly(bytes.toString(StandardCharsets.UTF_8));
        }

        @Override
        public EncodedParameter encode(Object value) {
            return encode(value, PostgresqlObjectId.BPCHAR.getObjectId());
        }

        @Override
        public EncodedParameter encode(Object value, int type) {
            byte[] bytes = (value + "!").getBytes(StandardCharsets.UTF_8);
            return new EncodedParameter(
                    Format.FORMAT_TEXT,
                    type,
                    Mono.delay(Duration.ofMillis(1)).map(tick -> Unpooled.wrappedBuffer(bytes)));
        }

        @Override
        public EncodedParameter encodeNull() {
            return new EncodedParameter(
                    Format.FORMAT_TEXT, PostgresqlObjectId.BPCHAR.getObjectId(), EncodedParameter.NULL_VALUE);
        }
    }

    private static Arguments of(String sql, UnaryOperator<Statement> calls) {
        return argumentSet(
                "[" + sql + "]", (Function<Connection, Statement>) it -> calls.apply(it.createStatement(sql)));
    }

    private static Arguments of(String sql, Object... values) {
        return of(sql, statement -> {
            for (int i = 0; i < values.length; i++) {
                statement.bind(i, values[i]);
            }
            return statement;
        });
    }

    static Stream<Arguments> statements() {
        return Stream.of(
                of("select * from t order by id"),
                of("select n as \"Odd Name\", n + 1 as \"odd name\" from t where id > $1 order by id;", 1),
                of("select from t where false"),
                of(
                        "select 'NaN'::numeric, 'infinity'::timestamptz, '0044-03-15 BC'::date, 1::oid, 'a'::name, array[1, null]"),
                of(
                        "select $1 as a, $2 as b, $3 as c",
                        LocalDateTime.of(2026, 1, 1, 0, 0, 0, 2_500),
                        Instant.ofEpochSecond(1, 999_999_500),
                        new BigDecimal("1E+3")),
                of("select $1 as a", OffsetDateTime.parse("2026-01-01T00:00:00.0000005+05:45:30")),
                of("select loud(n) from t order by id"),
                of("select loud($1)", 7),
                of("select opened()::text, 1 as " + "x".repeat(70)),
                of("update t set n = n + $1", 1),
                of("delete from t where id = 2"),
                of("with gone as (delete from t returning n) select sum(n) from gone"),
                of("insert into t (n) values ($1)", it -> it.bind("$1", 5).returnGeneratedValues("id", "n")),
                of("insert into t (n) values (5), (6)", Statement::returnGeneratedValues),
                of("insert into t (n) values ($1);", it -> it.bind(0, 5).returnGeneratedValues()),
                of("insert into t (n) values (5) returning id", Statement::returnGeneratedValues),
                of("select 1", Statement::returnGeneratedValues),
                of(
                        "insert into t (n) values ($1)",
                        it -> it.bind(0, 5)
                                .add()
                                .bindNull(0, Integer.class)
                                .add()
                                .bind(0, 7L)
                                .returnGeneratedValues()),
                of(
                        "insert into t (n) values ($1)",
                        it -> it.bind(0, 5).add().bind(0, -1).add().bind(0, 7)),
                of("insert into t (n) values ($1)", it -> it.bind(0, 5).add()),
                of("insert into t (n) values (5)", Statement::add),
                of("insert into t (n, tone) values (5, $1) returning tone", Tone.HIGH),
                of("select $1 as a, $2 as b, 'c'::char(2) as c", new Slowly("a"), "claimed"),
                of("select $1 as a", it -> it.bindNull(0, Slowly.class)),
                of(
                        "select $1 as a, $2 as b, $3 as c",
                        Parameters.in(5),
                        Parameters.in(Long.class),
                        Parameters.in(R2dbcType.BIGINT, 5)),
                of(
                        "select $1 as a",
                        it -> it.bind(0, Json.of(new ByteArrayInputStream("[1]".getBytes(StandardCharsets.UTF_8))))),
                of(
                        "select $1 as a",
                        it -> it.bind(0, Clob.from(Flux.just("a", "b").delayElements(Duration.ofMillis(1))))),
                of("select $1 as a", List.of(1)),
                of("select $1 as a", it -> it.bindNull(0, Thread.class)),
                of("select $1 as a", "a\0b"),
                of("select $1, $2", 1),
                of("select $1", 1, 2),
                of("select $2", 1),
                of("select $1", it -> it.bind("n", 1)),
                of("select $1; select 2", 1),
                of("select E'\\'', $1", 1),
                of("select 1 as a; update t set n = 9"),
                of(
                        "select n from t where n > $1 order by id",
                        it -> it.bind(0, 0).fetchSize(2)),
                of("select 6 / (3 - n) from t where n > $1", 0),
                of("select * from absent where n = $1", 1),
                of("insert into t (n) values ($1)", -1),
                of("show standard_conforming_strings"),
                of(""));
    }

    /** In a transaction their failure is a signal and not a segment, or comes with COMMIT. */
    static Stream<Arguments> failingWithoutParametersOrLate() {
        return Stream.of(
                of("select 6 / (3 - n) from t"),
                of("select from from"),
                of("insert into t (n) values (5);", Statement::returnGeneratedValues),
                of("insert into t (n) values (loud(-1))"),
                of("insert into late values (1), (1) returning n"),
                of("insert into late values ($1), ($1)", 1));
    }

    @ParameterizedTest
    @MethodSource({"statements", "failingWithoutParametersOrLate"})
    void outsideATransaction(Function<Connection, Statement> statement, TestDatabase pg) {
        pg.execute(SCHEMA);
        ConnectionFactory bare = pool(pg);
        ConnectionFactory ours = EnlistingConnectionFactory.of(pool(pg));

        readings(statement)
                .forEach((name, reading) -> assertThat(seen(pg, Transcript.on(ours, reading)))
                        .as(name)
                        .isEqualTo(seen(pg, Transcript.on(bare, reading))));
    }

    @ParameterizedTest
    @MethodSource("statements")
    void inATransaction(Function<Connection, Statement> statement, TestDatabase pg) {
        pg.execute(SCHEMA);
        ConnectionFactory bare = pool(pg);
        ConnectionFactory ours = EnlistingConnectionFactory.of(pool(pg));

        readings(statement).forEach((name, reading) -> {
            Flux<String> expected = Transcript.on(
                    bare,
                    it -> Flux.defer(it::beginTransaction)
                            .thenMany(Flux.defer(() -> reading.apply(it)))
                            .concatWith(Flux.defer(it::commitTransaction).cast(String.class)));
            Flux<String> enlisted = TransactionScope.required().stream(Transcript.on(ours, reading))
                    .onErrorComplete(TransactionAbortedException.class);

            assertThat(seen(pg, enlisted)).as(name).isEqualTo(seen(pg, expected));
        });
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"forceBinary=true", "fetchSize=2", "preparedStatementCacheQueries=0", "compatibilityMode=true"})
    void withTheDriversOptions(String options, TestDatabase pg) {
        pg.execute(SCHEMA);
        Function<Connection, Publisher<String>> work = it ->
                Transcript.rows(it.createStatement("select n, 1.5 as x, timestamp '1500-01-01' from t where n > $1")
                        .bind(0, 0));
        ConnectionFactory ours = EnlistingConnectionFactory.of(Pools.withOptions(pg, options));
        List<String> expected = seen(pg, Transcript.on(Pools.withOptions(pg, options), work));

        assertThat(seen(pg, Transcript.on(ours, work))).isEqualTo(expected);
        assertThat(seen(pg, TransactionScope.required().run(Transcript.on(ours, work))))
                .isEqualTo(expected);
    }

    @Test
    void aFetchSizeThatAFunctionGivesToSomeTextsIsTheDriversToHonour(TestDatabase pg) {
        var options = PostgresqlConnectionFactoryProvider.builder(ConnectionFactoryOptions.parse(pg.r2dbcUrl()))
                .fetchSize(sql -> sql.contains("generate_series") ? 2 : 0)
                .build();
        Supplier<ConnectionFactory> pools = () -> pg.track(
                new ConnectionPool(ConnectionPoolConfiguration.builder(new PostgresqlConnectionFactory(options))
                        .initialSize(0)
                        .maxSize(1)
                        .build()));
        Function<Connection, Publisher<Long>> counts =
                it -> Flux.from(it.createStatement("select generate_series(1, $1)")
                                .bind(0, 5)
                                .execute())
                        .flatMap(Result::getRowsUpdated);
        Function<ConnectionFactory, List<Long>> counted =
                factory -> Flux.usingWhen(factory.create(), counts, Connection::close)
                        .collectList()
                        .block();

        assertThat(counted.apply(EnlistingConnectionFactory.of(pools.get()))).isEqualTo(counted.apply(pools.get()));
    }

    static Stream<Arguments> lateCalls() {
        return Stream.of(
                argumentSet("generated values", (Consumer<Statement>) Statement::returnGeneratedValues),
                argumentSet("by position", (Consumer<Statement>) it -> it.bind(0, 6)),
                argumentSet("by name", (Consumer<Statement>) it -> it.bind("$1", 6)),
                argumentSet("a null", (Consumer<Statement>) it -> it.bindNull(0, Integer.class)),
                argumentSet("another set", (Consumer<Statement>) it -> it.add().bind(0, 6)));
    }

    @ParameterizedTest
    @MethodSource("lateCalls")
    void aCallBetweenExecuteAndItsSubscription(Consumer<Statement> late, TestDatabase pg) {
        pg.execute(SCHEMA);
        Function<Connection, Publisher<String>> work = it -> {
            Statement statement =
                    it.createStatement("insert into t (n) values ($1)").bind(0, 5);
            Flux<Result> results = Flux.from(statement.execute());
            late.accept(statement);
            return results.concatMap(
                    result -> Flux.from(result.map(row -> "row " + row.get(0))).concatWithValues("end of a result"));
        };

        assertThat(seen(pg, Transcript.on(EnlistingConnectionFactory.of(pool(pg)), work)))
                .isEqualTo(seen(pg, Transcript.on(pool(pg), work)));
    }

    /** The driver tracks its rows with a detector of their own, whose reports would be errors in the user's log. */
    @Test
    @SuppressWarnings("try")
    void aValueThatOnlyTheDriverDecodesLeaksNoRow(TestDatabase pg) throws ReflectiveOperationException {
        Field field = DataRow.class.getDeclaredField("DETECTOR");
        field.setAccessible(true);
        ResourceLeakDetector<?> detector = (ResourceLeakDetector<?>) field.get(null);
        List<String> leaks = new CopyOnWriteArrayList<>();
        detector.setLeakListener((type, stack) -> leaks.add(stack));
        ConnectionFactory ours = EnlistingConnectionFactory.of(pg.pool(1));

        try (NettyLeakCheck tracking = NettyLeakCheck.start()) {
            Mono<String> row = Transcript.on(ours, it -> Transcript.rows(it.createStatement("select point(1, 2)")))
                    .collect(Collectors.joining());
            assertThat(row.block(PATIENCE)).contains("(1.0,2.0)");
            assertThat(TransactionScope.required().run(row).block(PATIENCE)).contains("(1.0,2.0)");
            // Collects garbage, which the next row reports.
            NettyLeakCheck.start().close();
            new DataRow().release();
        } finally {
            detector.setLeakListener(null);
        }

        assertThat(leaks).noneMatch(stack -> stack.contains("dev.enlist.sql"));
    }

    private static Map<String, Function<Connection, Publisher<String>>> readings(
            Function<Connection, Statement> statement) {
        Map<String, Function<Connection, Publisher<String>>> all = new HashMap<>();
        READINGS.forEach((name, reading) -> all.put(name, it -> Transcript.read(statement.apply(it), reading)));
        all.put("rows", it -> Transcript.rows(statement.apply(it)));
        all.put("segments", it -> Transcript.segments(statement.apply(it)));
        return all;
    }

    /** The lines, and then what has been committed. */
    private static List<String> seen(TestDatabase pg, Flux<String> lines) {
        pg.execute(RESET);
        List<String> seen = new ArrayList<>(lines.collectList().block(PATIENCE));
        seen.addAll(pg.queryList("select t::text from t union all select n::text from late order by 1", String.class));
        return seen;
    }

    private static ConnectionFactory pool(TestDatabase pg) {
        ConnectionFactory driver = new PostgresqlConnectionFactory(PostgresqlConnectionFactoryProvider.builder(
                        ConnectionFactoryOptions.parse(pg.r2dbcUrl()))
                .codecRegistrar(EnumCodec.builder().withEnum("tone", Tone.class).build())
                .codecRegistrar(
                        (connection, allocator, codecs) -> Mono.fromRunnable(() -> codecs.addFirst(new SlowCodec())))
                .build());
        return pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(driver)
                .initialSize(0)
                .maxSize(1)
                .build()));
    }
}
