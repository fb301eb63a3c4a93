package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Jackson;
import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.MappingException;
import io.r2dbc.postgresql.codec.Json;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class JsonTest extends OnBothPaths {

    record Item(String sku, int quantity) {}

    record Page<T>(List<T> items, T[] rest) {}

    enum Mood {
        GLAD
    }

    private static final Item TEA = new Item("tea", 2);
    private static final String TEA_JSON = "'{\"sku\": \"tea\", \"quantity\": 2}'";

    private Database json;

    @BeforeEach
    void addCodec() {
        json = db.json(Jackson.CODEC);
    }

    private <T> Mono<T> read(String columns, Class<T> type) {
        return json.sql("select " + columns.replace("TEA", TEA_JSON))
                .mapTo(type)
                .one();
    }

    @Test
    void aJsonColumnFillsAnyComponent() {
        record All(
                List<Item> items,
                Map<String, List<Item>> byName,
                Optional<Item> one,
                int count,
                Mood mood,
                List<Item> each) {}

        assertThat(await(read("""
                        json_agg(i) items, jsonb_build_object('a', jsonb_agg(i)) by_name, TEA::jsonb one, '7'::json count,
                        '"GLAD"'::jsonb mood, array_agg(to_jsonb(i)) each
                        from (values ('tea', 2)) i (sku, quantity)""", All.class)))
                .isEqualTo(
                        new All(List.of(TEA), Map.of("a", List.of(TEA)), Optional.of(TEA), 7, Mood.GLAD, List.of(TEA)));
    }

    @Test
    void typeArgumentsReachTheCodec() {
        record Result(Page<Item> page) {}

        Page<Item> page = await(read(
                        "json_build_array(TEA::json) page_items, json_build_array(TEA::json) page_rest", Result.class))
                .page();

        assertThat(page.items()).containsExactly(TEA);
        assertThat(page.rest()).containsExactly(TEA);
    }

    @Test
    void aSingleColumnIsTheWholeObjectUnlessItIsItsOnlyComponent() {
        record Holder(Item item) {}

        assertThat(await(read("TEA::jsonb", Item.class))).isEqualTo(TEA);
        assertThat(await(read("TEA::jsonb sku", Item.class))).isEqualTo(TEA);
        assertThat(await(read("TEA::jsonb item", Holder.class))).isEqualTo(new Holder(TEA));
        assertThat(await(read("null::jsonb", Item.class))).isNull();
    }

    @Test
    void bothKindsOfNullAreAbsent() {
        record Nulls(Item a, Item b, Optional<Item> c, Optional<Item> d) {}

        assertThat(await(read("null::json a, 'null'::json b, null::jsonb c, 'null'::jsonb d", Nulls.class)))
                .isEqualTo(new Nulls(null, null, Optional.empty(), Optional.empty()));
        assertThat(failureOf(read("'tea' sku, 'null'::json quantity", Item.class)))
                .hasMessageContaining("cannot hold NULL");
    }

    @Test
    void whatHeldTheTextStillDoesAndAConverterGoesFirst() {
        record Raw(String a, Json b, Object c, byte[] d, Item e) {}

        Raw raw = await(json.reading(String.class, Item.class, text -> new Item(text, 0))
                .sql("select j a, j b, j c, j d, j e from (values ('[1]'::jsonb)) v (j)")
                .mapTo(Raw.class)
                .one());

        assertThat(List.of(raw.a(), raw.b().asString(), raw.c(), raw.e().sku())).containsOnly("[1]");
        assertThat(raw.d()).asString().isEqualTo("[1]");
        assertThat(await(read("'[1]'::json j", Map.class))).isEqualTo(Map.of("j", "[1]"));
    }

    @Test
    void bindJsonFitsWhereALiteralDoes() {
        pg.execute("create table doc (a json, b jsonb, c text, d jsonb, e jsonb, f jsonb)");

        await(json.sql("insert into doc values (:a, :b, :c, :d, :e, :f)")
                .bindJson("a", TEA)
                .bindJson("b", List.of(TEA))
                .bindJson("c", Map.of("k", 1))
                .bindJson("d", "it's")
                .bindJson("e", null)
                .bindJson("f", Optional.empty())
                .update());

        assertThat(pg.queryList("select concat_ws(' | ', a, b, c, d, num_nulls(e, f)) from doc", String.class))
                .containsExactly(
                        "{\"sku\":\"tea\",\"quantity\":2} | [{\"sku\": \"tea\", \"quantity\": 2}] | {\"k\":1} | \"it's\" | 2");
        assertThat(await(
                        json.sql("select quantity from doc, json_to_recordset(:rows) r (quantity int) where b @> :part")
                                .bindJson("rows", List.of(TEA))
                                .bindJson("part", List.of(Map.of("sku", "tea")))
                                .mapTo(Integer.class)
                                .one()))
                .isEqualTo(2);
    }

    @Test
    void withoutACodecTheErrorSaysWhatIsMissing() {
        record Holder(List<Item> items) {}

        assertThat(failureOf(db.sql("select :doc").bindJson("doc", TEA).update()))
                .hasMessageContainingAll("doc", "Database.json")
                .hasMessageNotContaining("tea");
        assertThat(failureOf(
                        db.sql("select '[]'::json items").mapTo(Holder.class).one()))
                .hasMessageContainingAll("Holder.items", "Database.json");
        assertThat(failureOf(db.sql("select '{}'::json").mapTo(Item.class).one()))
                .hasMessageContaining("Database.json");
    }

    @Test
    void aCodecsFailureNamesTheColumnAndTheField() {
        record Holder(Item item) {}
        JsonCodec careless = new JsonCodec() {
            @Override
            public Object read(String text, Type type) {
                return text;
            }

            @Override
            public String write(Object value) {
                return "null";
            }
        };

        assertThat(failureOf(read("'[31337]'::json item", Holder.class)))
                .isInstanceOf(MappingException.class)
                .hasMessageContainingAll("\"item\"", "Holder.item")
                .hasMessageNotContaining("31337")
                .hasCauseInstanceOf(UncheckedIOException.class);
        assertThat(failureOf(db.json(careless)
                        .sql("select '1'::json item")
                        .mapTo(Holder.class)
                        .one()))
                .hasMessageContaining("made a java.lang.String");
    }

    @Test
    void copyIntoWritesJsonWhereTheColumnIsJson() {
        record Basket(
                int id,
                Item first,
                List<String> tags,
                List<String> labels,
                Optional<Mood> mood,
                String raw,
                List<Item> each) {}
        pg.execute(
                "create domain tags as jsonb",
                "create table basket (id int, first json, tags tags, labels text[], mood jsonb, raw jsonb, each jsonb[])");
        List<Basket> baskets = List.of(
                new Basket(1, TEA, List.of("a\\"), List.of("b"), Optional.of(Mood.GLAD), "[1]", List.of(TEA)),
                new Basket(2, null, List.of(), List.of(), Optional.empty(), null, null));

        await(json.copyInto("basket", Flux.fromIterable(baskets)));

        assertThat(pg.queryList(
                        "select concat_ws(' ', first ->> 'sku', tags, labels, mood, raw, each[1] -> 'quantity') from basket order by id",
                        String.class))
                .containsExactly("tea [\"a\\\\\"] {b} \"GLAD\" [1] 2", "[] {}");
        assertThat(await(json.sql("table basket").mapTo(Basket.class).list())).isEqualTo(baskets);
    }

    @Test
    void aSmallCopyOfPlainValuesFindsItsJsonColumnToo() {
        record Feeling(Mood mood) {}
        pg.execute("create table feeling (mood jsonb)");

        await(json.copyInto("feeling", Flux.just(new Feeling(Mood.GLAD))));

        assertThat(pg.queryList("select mood::text from feeling", String.class)).containsExactly("\"GLAD\"");
    }
}
