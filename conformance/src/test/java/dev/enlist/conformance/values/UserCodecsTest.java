package dev.enlist.conformance.values;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionTimeoutException;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.postgresql.PostgresqlConnectionFactory;
import io.r2dbc.postgresql.PostgresqlConnectionFactoryProvider;
import io.r2dbc.postgresql.client.EncodedParameter;
import io.r2dbc.postgresql.codec.Codec;
import io.r2dbc.postgresql.codec.CodecMetadata;
import io.r2dbc.postgresql.codec.PostgresTypeIdentifier;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.postgresql.codec.StringCodec;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class UserCodecsTest extends OnBothPaths {

    record Cell(int id, Object value) {}

    private int tables;

    private void register(Codec<?> codec) {
        var configuration = PostgresqlConnectionFactoryProvider.builder(ConnectionFactoryOptions.parse(pg.r2dbcUrl()))
                .codecRegistrar((connection, allocator, registry) -> Mono.fromRunnable(() -> registry.addFirst(codec)))
                .build();
        db = path.database(pg.track(
                new ConnectionPool(ConnectionPoolConfiguration.builder(new PostgresqlConnectionFactory(configuration))
                        .initialSize(0)
                        .maxSize(1)
                        .build())));
    }

    @Test
    void theDriversRecipeForCitextWorks() {
        record Person(String name) {}
        pg.execute("create extension citext; create table person (name citext)");
        register(new StringCodec(
                ByteBufAllocator.DEFAULT, PostgresqlObjectId.UNSPECIFIED, PostgresqlObjectId.VARCHAR_ARRAY));
        await(db.copyInto("person", Flux.just(new Person("Ann\t\\"))));

        for (int run = 0; run < 2; run++) {
            assertThat(count("person where name = :v", "ANN\t\\")).isEqualTo(1);
            assertThat(count("person where name in (:v)", List.of("ANN\t\\", "Bo")))
                    .isEqualTo(1);
            assertThat(count("person where name not in (:v)", List.of("ANN\t\\")))
                    .isZero();
            assertThat(count("unnest(:v)", List.of("a", "b"))).isEqualTo(2);
        }
        assertThat(await(db.sql("select '{}'::jsonb = :v is null")
                        .bindNull("v", String.class)
                        .mapTo(Boolean.class)
                        .one()))
                .isTrue();
    }

    @Test
    void aCodecForAnyTypeIsUsedEveryWay() {
        Instant noon = Instant.parse("2024-07-01T12:00:00Z");
        UUID id = new UUID(1, 2);
        usedEveryWay(
                new Own<>(
                        BigDecimal.class,
                        PostgresqlObjectId.INT8,
                        sum -> "" + sum.unscaledValue(),
                        cents -> BigDecimal.valueOf(Long.parseLong(cents), 2)),
                new BigDecimal("1.50"),
                "150");
        usedEveryWay(
                new Own<>(String.class, PostgresqlObjectId.TEXT, text -> "<" + text, text -> text.substring(1)),
                "a\n\\é",
                "<a\n\\é");
        usedEveryWay(
                new Own<>(Long.class, PostgresqlObjectId.INT8, n -> "" + -n, text -> -Long.parseLong(text)), 7L, "-7");
        usedEveryWay(
                new Own<>(
                        Instant.class,
                        PostgresqlObjectId.INT8,
                        at -> "" + at.getEpochSecond(),
                        text -> Instant.ofEpochSecond(Long.parseLong(text))),
                noon,
                "1719835200");
        usedEveryWay(
                new Own<>(
                        UUID.class,
                        PostgresqlObjectId.TEXT,
                        it -> "#" + it,
                        text -> UUID.fromString(text.substring(1))),
                id,
                "#" + id);
        usedEveryWay(new Own<>(Boolean.class, PostgresqlObjectId.TEXT, yes -> yes ? "Y" : "N", "Y"::equals), true, "Y");
        usedEveryWay(
                new Own<>(
                        DayOfWeek.class,
                        PostgresqlObjectId.INT8,
                        day -> "" + day.ordinal(),
                        text -> DayOfWeek.values()[Integer.parseInt(text)]),
                DayOfWeek.MONDAY,
                "0");
    }

    @Test
    @Slow("waits until the connection is given up")
    void aCodecThatOutlastsTheDeadlineDoesNotGetItsWriteCommitted() {
        Function<Long, String> stuck = id -> {
            // On the portable path this runs on the event loop or on the caller's thread, whichever gets there first.
            long end = System.nanoTime() + Duration.ofSeconds(3).toNanos();
            boolean waits = id == 2;
            while (waits) {
                waits = System.nanoTime() < end;
            }
            return id.toString();
        };
        register(new Own<>(Long.class, PostgresqlObjectId.INT8, stuck, Long::valueOf));
        Query insert = db.sql("insert into t values (:id)");
        await(REQUIRED.run(insert.bind("id", 1L).defer()));

        assertThat(failureOf(REQUIRED.timeout(Duration.ofMillis(300))
                        .run(insert.bind("id", 2L).defer())))
                .isInstanceOf(TransactionTimeoutException.class);

        await(insert.bind("id", 3L).update());
        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void aCodecForARecordOfOneComponentGoesBeforeUnwrappingIt() {
        record Debt(long amount) {}

        Own<Debt> codec = new Own<>(
                Debt.class,
                PostgresqlObjectId.INT8,
                debt -> "" + -debt.amount(),
                text -> new Debt(-Long.parseLong(text)));
        usedEveryWay(codec, new Debt(7), "-7");
        pg.execute("create table debt (id int, value int8)");
        await(db.copyInto("debt", Flux.range(0, 200).map(id -> new Cell(id, new Debt(id)))));
        assertThat(pg.queryLong("select count(*) from debt where value = -id")).isEqualTo(200);

        var configuration = PostgresqlConnectionFactoryProvider.builder(ConnectionFactoryOptions.parse(pg.r2dbcUrl()))
                .codecRegistrar((connection, allocator, registry) -> Mono.fromRunnable(() -> registry.addLast(codec)))
                .build();
        ConnectionFactory trailing = new PostgresqlConnectionFactory(configuration);
        for (ConnectionFactory factory :
                List.of(trailing, WrappedDriverTest.opaque(ConnectionFactory.class, trailing))) {
            Query negated = path.database(factory).sql("select value - 1 from debt where value = :v");
            assertThat(await(negated.bind("v", new Debt(7)).mapTo(Debt.class).one()))
                    .isEqualTo(new Debt(8));
            assertThat(await(negated.bind("v", new Kinds.OrderId(-7))
                            .mapTo(Kinds.OrderId.class)
                            .one()))
                    .isEqualTo(new Kinds.OrderId(-8));
        }
    }

    @Test
    void anEnumsLabelIsReadAsTheDriverReadsIt() {
        pg.execute("create type mood as enum ('gr\u00fcn \"x\"', '')");
        String labels = "select unnest(enum_range(null::mood))";
        Function<Database, List<String>> read = database ->
                await(database.sql(labels).map(row -> row.get(0, String.class)).list());

        assertThat(read.apply(db)).containsExactly("gr\u00fcn \"x\"", "");

        register(new Own<>(String.class, PostgresqlObjectId.VARCHAR, text -> text, text -> "<" + text));
        assertThat(read.apply(db)).containsExactly("<gr\u00fcn \"x\"", "<");
    }

    @Test
    void aPrimitiveComponentMeetsItsCodecInACopy() {
        record Id(int id) {}
        register(new Own<>(Integer.class, PostgresqlObjectId.INT4, n -> "" + (n + 1), Integer::valueOf));

        await(db.copyInto("t", Flux.just(new Id(-5), new Id(1))));

        assertThat(ids()).containsExactly(-4, 2);
    }

    @Test
    void aLoadThatWouldBeBinaryMeetsItsCodecToo() {
        pg.execute("create table cell (id int, value int8)");
        register(new Own<>(Long.class, PostgresqlObjectId.INT8, n -> "" + -n, text -> -Long.parseLong(text)));

        await(db.copyInto("cell", Flux.range(0, 120_000).map(id -> new Cell(id, (long) id))));
        await(db.copyInto("cell", Flux.range(0, 3_000).map(id -> new Cell(id, -id))));

        assertThat(pg.queryLong("select count(*) from cell where value = -id")).isEqualTo(123_000);
    }

    @Test
    void aCodecForStringsDoesNotTouchOtherTypes() {
        register(new Own<>(String.class, PostgresqlObjectId.TEXT, text -> "<" + text, text -> text.substring(1)));

        assertThat(count("(values (1)) v where 'SAD' = :v", Kinds.Mood.SAD)).isEqualTo(1);
        assertThat(count("t where id in (:v)", List.of())).isZero();
        assertThat(await(db.sql("select :v")
                        .bind("v", new byte[][] {{1}})
                        .mapTo(byte[][].class)
                        .one()))
                .isDeepEqualTo(new byte[][] {{1}});
    }

    private long count(String from, Object value) {
        return await(db.sql("select count(*) from " + from)
                .bind("v", value)
                .mapTo(Long.class)
                .one());
    }

    private <T> void usedEveryWay(Own<T> codec, T value, String stored) {
        String table = "cell_" + ++tables;
        pg.execute("create table " + table + " (id int, value " + codec.column().name() + ")");
        register(codec);
        Query insert = db.sql("insert into " + table + " values (:id, :value)");

        await(insert.bind(new Cell(1, value)).update());
        await(insert.updateEach(Flux.just(new Cell(2, value), new Cell(3, null))));
        await(db.copyInto(table, Flux.just(new Cell(4, value), new Cell(5, null))));

        assertThat(pg.queryList("select value::text from " + table + " where value is not null", String.class))
                .containsExactly(stored, stored, stored);
        Query select =
                db.sql("select value from " + table + " where value in (:v)").bind("v", List.of(value));
        for (int run = 0; run < 2; run++) {
            assertThat(await(select.mapTo(codec.type()).list())).containsExactly(value, value, value);
            assertThat(await(select.map(row -> row.get(0, codec.type())).list()))
                    .containsExactly(value, value, value);
            assertThat(await(select.results()
                            .concatMap(result -> result.rows(codec.type()))
                            .collectList()))
                    .containsExactly(value, value, value);
        }
    }

    /** Keeps a Java type in a column, in a text form of its own. */
    private record Own<T>(Class<T> type, PostgresqlObjectId column, Function<T, String> write, Function<String, T> read)
            implements Codec<T>, CodecMetadata {

        @Override
        public boolean canDecode(int dataType, Format format, Class<?> wanted) {
            return dataType == column.getObjectId() && wanted.isAssignableFrom(type);
        }

        @Override
        public boolean canEncode(Object value) {
            return type.isInstance(value);
        }

        @Override
        public boolean canEncodeNull(Class<?> wanted) {
            return wanted == type;
        }

        @Override
        public T decode(ByteBuf buffer, int dataType, Format format, Class<? extends T> wanted) {
            return read.apply(buffer.toString(UTF_8));
        }

        @Override
        public EncodedParameter encode(Object value) {
            return encode(value, column.getObjectId());
        }

        @Override
        public EncodedParameter encode(Object value, int dataType) {
            return new EncodedParameter(
                    Format.FORMAT_TEXT,
                    dataType,
                    Mono.fromSupplier(() -> Unpooled.copiedBuffer(write.apply(type.cast(value)), UTF_8)));
        }

        @Override
        public EncodedParameter encodeNull() {
            return new EncodedParameter(Format.FORMAT_TEXT, column.getObjectId(), EncodedParameter.NULL_VALUE);
        }

        @Override
        public Iterable<PostgresTypeIdentifier> getDataTypes() {
            return List.of(column);
        }
    }
}
