package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.JsonSerializer;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.SerializerProvider;
import com.fasterxml.jackson.databind.module.SimpleModule;
import dev.enlist.conformance.Jackson;
import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Plain values in JSON columns, read and then written back. */
class JsonColumnsTest extends OnBothPaths {

    enum Mood {
        GLAD,
        @JsonProperty("so-so")
        MIDDLING
    }

    record Doc(
            int id,
            Integer count,
            Long big,
            BigDecimal price,
            Double ratio,
            Boolean done,
            Mood mood,
            DayOfWeek day,
            UUID key,
            Instant seen,
            List<Instant> times,
            List<Boolean> flags,
            List<Mood> moods,
            List<String> tags,
            List<Object> mixed,
            byte[] bytes,
            String raw,
            List<Boolean> each,
            Mood label) {}

    private static final List<String> NAMES = Arrays.stream(Doc.class.getRecordComponents())
            .map(RecordComponent::getName)
            .toList();

    /** It writes a moment as a number, which only the codec can know. */
    private static final Jackson CODEC = new Jackson(new ObjectMapper()
            .registerModule(new SimpleModule()
                    .addSerializer(Instant.class, new JsonSerializer<>() {
                        @Override
                        public void serialize(Instant value, JsonGenerator out, SerializerProvider any)
                                throws IOException {
                            out.writeNumber(value.getEpochSecond());
                        }
                    })
                    .addDeserializer(Instant.class, new JsonDeserializer<>() {
                        @Override
                        public Instant deserialize(JsonParser in, DeserializationContext any) throws IOException {
                            return Instant.ofEpochSecond(in.getLongValue());
                        }
                    })));

    @BeforeEach
    void addCodec() {
        db = db.json(CODEC);
        pg.execute("create table cell (id int, value jsonb, note text)");
    }

    private List<String> cells() {
        return pg.queryList("select concat_ws(' ', id, value, note) from cell order by id", String.class);
    }

    private Mono<Long> run(String sql, Object value) {
        return db.sql(sql).bind("v", value).update();
    }

    @ParameterizedTest
    @ValueSource(strings = {"json", "jsonb", "document"})
    void whatIsReadIsWrittenBackTheSameByEveryWayIn(String type) throws ReflectiveOperationException {
        String columns = NAMES.subList(1, NAMES.size() - 2).stream()
                .map(name -> name + " " + type)
                .collect(Collectors.joining(", "));
        pg.execute("""
                create domain document as jsonb;
                create table doc (id int, %s, each %s[], label text);
                create table written (like doc);
                insert into doc (id) values (1);
                insert into doc values (2, '7', '5000000000', '1.25', '0.1', 'true', '"so-so"', '"MONDAY"',
                    '"00000000-0000-0000-0000-000000000001"', '60', '[1,null,2]', '[true,false]', '["so-so",null]',
                    '["a\\"b"]', '[1,2.5,"a",true]', '{"é":1}', '[3]', '{true,NULL}', 'MIDDLING');
                insert into doc (id, times, flags, moods, tags, mixed, each)
                    values (3, '[]', '[null]', '[]', '[]', '[1,2.5]', '{}')""".formatted(columns, type.replace("document", "jsonb")));
        List<Doc> docs = await(db.sql("table doc order by id").mapTo(Doc.class).list());
        Query insert = db.sql("insert into written values (:" + String.join(", :", NAMES) + ")");

        for (Doc doc : docs) {
            Query byName = insert;
            for (RecordComponent component : Doc.class.getRecordComponents()) {
                byName =
                        byName.bind(component.getName(), component.getAccessor().invoke(doc));
            }
            await(REQUIRED.run(byName.update()));
            await(insert.bind(doc).update());
        }
        await(insert.updateEach(Flux.fromIterable(docs)));
        await(db.copyInto("written", Flux.fromIterable(docs)));
        pg.execute("""
                alter table written enable row level security; create policy open on written using (true);
                grant all on written to public""");
        await(path.database(pg.asOrdinaryRole().pool()).json(CODEC).copyInto("written", Flux.fromIterable(docs)));

        assertThat(pg.queryList("select w::text from written w order by id", String.class))
                .isEqualTo(pg.queryList("select d::text from doc d, generate_series(1, 5) order by id", String.class));
    }

    @Test
    void theUsualFormsOfAWriteFindTheColumn() {
        await(run("insert into cell select 1, :v", 7));
        await(run("insert into cell values (2, :v), (3, :v), (4, :v)", true));
        await(run("update cell set value = :v where id = 2", Mood.MIDDLING));
        await(run("update cell set value = coalesce(:v, value) where id = 3", 1.5));
        await(run("with gone as (delete from cell where value = :v) select 1", true));

        assertThat(cells()).containsExactly("1 7", "2 \"so-so\"", "3 1.5");
    }

    @Test
    void aValueBesideJsonIsNotJson() {
        pg.execute(
                "insert into cell values (1, '[10, 20]'), (2, '{\"GLAD\": 1, \"b\": 2}'), (3, '{\"a\": {\"b\": 1}}')");

        await(run("update cell set note = value ->> :v, value = value - :v where id = :v", 1));
        await(run("update cell set value = value - :v where value ? :v", Mood.GLAD));
        await(run("update cell set value = value #> :v where id = 3", List.of("a", "b")));
        await(run("insert into cell values (4, to_jsonb(:v))", Mood.MIDDLING));

        assertThat(cells()).containsExactly("1 [10] 20", "2 {\"b\": 2}", "3 1", "4 \"MIDDLING\"");
    }

    @Test
    void aValueIsJsonOnlyWhereItsPlaceIs() {
        await(run("insert into cell values (1, :v, :v)", Mood.MIDDLING));
        await(run("insert into cell values (:v, :v, :v + 1)", 2));

        assertThat(cells()).containsExactly("1 \"so-so\" MIDDLING", "2 2 3");
    }

    @Test
    void aConvertersResultIsWrittenAsItWasRead() {
        record Switch(boolean on, String reason) {}
        record Cell(int id, Switch value) {}
        db = db.reading(Boolean.class, Switch.class, on -> new Switch(on, "")).writing(Switch.class, Switch::on);
        Cell cell = new Cell(1, new Switch(true, ""));

        await(db.sql("insert into cell values (:id, :value)").bind(cell).update());
        await(db.copyInto("cell", Flux.just(cell)));

        assertThat(cells()).containsExactly("1 true", "1 true");
        assertThat(await(db.sql("table cell").mapTo(Cell.class).list())).containsOnly(cell);
    }

    @Test
    void aWarmWriteWithoutSuchAValueTakesOneRoundTrip() {
        db = path.database(pg.relayedPool(1)).json(CODEC);
        Query insert = db.sql("insert into cell values (:id, :value::jsonb)").bind("value", "[1]");
        await(insert.bind("id", 1).update());
        // The answer about a value that is written as JSON would have expired by now.
        await(Mono.delay(Duration.ofSeconds(1)));
        long before = pg.relay().roundTrips();

        await(insert.bind("id", 2).update());

        assertThat(pg.relay().roundTrips() - before).isOne();
        assertThat(cells()).containsExactly("1 [1]", "2 [1]");
    }

    @Test
    void aChangedColumnIsNoticed() {
        String insert = "insert into cell values (1, :v)";
        await(run(insert, Mood.GLAD));
        await(db.batch(
                        db.sql("truncate cell; alter table cell alter value type text"),
                        db.sql(insert).bind("v", Mood.GLAD))
                .execute());
        assertThat(cells()).containsExactly("1 GLAD");

        pg.execute("truncate cell; alter table cell alter value type jsonb using null");
        await(run(insert, 7).retry(1));
        assertThat(cells()).containsExactly("1 7");
    }

    record Sku(String value) {}

    @ParameterizedTest
    @ValueSource(strings = {"jsonb", "wrapped"})
    void aRecordFollowsAColumnThatAnotherProgramTurnsIntoText(String formerType) {
        pg.execute(
                "create type wrapped as (value text)",
                "alter table cell alter value type " + formerType + " using null");
        Mono<Long> insert = run("insert into cell values (1, :v)", new Sku("x"));
        await(insert);

        pg.execute("truncate cell; alter table cell alter value type text");

        pg.await("it is written as text", () -> await(insert) == 1 && cells().contains("1 x"));
    }

    @Test
    void aListOfNumbersIsStillNotComparedWithJson() {
        assertThat(failureOf(run("delete from cell where value not in (:v)", List.of(1L))))
                .hasMessageContaining("list of numbers");
    }
}
