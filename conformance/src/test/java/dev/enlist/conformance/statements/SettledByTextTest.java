package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.enlist.conformance.Jackson;
import dev.enlist.conformance.OnBothPaths;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import reactor.core.publisher.Mono;

/**
 * Values whose casts or places make a question needless, and their neighbours that still need one. The judge is the same
 * SQL with a literal, through pgjdbc.
 */
class SettledByTextTest extends OnBothPaths {

    private static final UUID KEY = UUID.fromString("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11");

    enum Mood {
        GLAD,
        SAD
    }

    @BeforeEach
    void createRow() {
        pg.execute(
                "create type mood as enum ('glad', 'sad')",
                "create table q (id int, day date, mood mood, doc jsonb, note text)",
                "insert into q values (1, '2020-01-02', 'sad', '1', 'a')");
    }

    static Stream<Arguments> cases() {
        List<String> odd = Arrays.asList("a,b", "\"", null, "NULL", "");
        String oddLiteral = "'{\"a,b\",\"\\\"\",NULL,\"NULL\",\"\"}'";
        return Stream.of(
                arguments(":v::text[]", odd, oddLiteral),
                arguments("cast(:v as varchar(1) array)", List.of("ab", "c"), "'{ab,c}'"),
                arguments("(:v)::date[]", List.of("2020-1-2"), "'{2020-1-2}'"),
                arguments(":v::jsonb[]", List.of("{\"a\":1}"), "array['{\"a\":1}']"),
                arguments(":v::mood[]", List.of("sad"), "'{sad}'"),
                arguments(":v::int[]", List.of(), "'{}'"),
                arguments(":v::int[]", List.of(1L, 2L), "array[1, 2]"),
                arguments(":v::int[]", List.of(1.5), "array[1.5]"),
                arguments("0.1::real = any(:v::real[])", List.of(new BigDecimal("0.1"), BigDecimal.ONE), "'{0.1,1}'"),
                arguments(":v::uuid[]", List.of(KEY), "'{" + KEY + "}'"),
                arguments(":v::text[]", List.of(KEY), "'{" + KEY + "}'"),
                arguments(":v::text[]", List.of(Mood.SAD), "'{SAD}'"),
                arguments(":v::text", Mood.SAD, "'SAD'"),
                arguments(":v::text[] is null or note = any(:v::text[])", List.of("b"), "'{b}'"),
                arguments(":v::text[] is null or note = any(:v::text[])", null, "null"),
                arguments(":v::date is null or day = :v::date", "2020-1-2", "'2020-1-2'"),
                arguments("(day, id) < (:v, 2)", "2020-1-2", "'2020-1-2'"),
                arguments("(id, day) >= (:v, day)", 1L, "1"),
                arguments("(id, day) = (:v, day)", null, "null"),
                // These still need a question.
                arguments(":v::jsonb[]", List.of(1L), "'{1}'"),
                arguments(":v::bigint[]", new UUID[0], "'{}'"),
                arguments(":v::mood[]", List.of(Mood.SAD), "'{sad}'"),
                arguments(":v::mood", Mood.SAD, "'sad'"),
                arguments("(mood, id) > (:v, 0)", Mood.GLAD, "'glad'"),
                arguments("(id, day) = (1, day + :v)", 1L, "1"),
                arguments(":v::int[]::text || :v::text[]::text", List.of("01"), "'{01}'"));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void aValueMeansItsLiteral(String expression, Object value, String literal) {
        String sql = "select coalesce((" + expression + ")::text, 'null') from q";
        String expected = pg.queryList(sql.replace(":v", literal), String.class).get(0);
        Mono<String> read = db.sql(sql).bind("v", value).mapTo(String.class).one();

        assertThat(await(read.repeat(2).collectList())).containsOnly(expected);
    }

    @Test
    void aListThatEndsAsOneValueIsStillNotCompared() {
        assertThat(failureOf(db.sql("select from q where note = :v::bigint[]::text")
                        .bind("v", List.of(1L))
                        .update()))
                .hasMessageContaining("stands where one value is needed");
    }

    @Test
    void theCodecStillWritesAValueThatIsCastInOnePlaceOnly() {
        db = db.json(Jackson.CODEC);
        pg.execute("create domain document as jsonb");

        await(db.sql("update q set id = :v::int, doc = :v").bind("v", 2).update());
        await(db.sql("insert into q (id, doc) values (:v::int, :v::document)")
                .bind("v", 3)
                .update());
        await(db.sql("insert into q (id, doc) values (4, :v::jsonb)")
                .bind("v", Mood.SAD)
                .update());

        assertThat(pg.queryList("select id || ' ' || doc from q order by id", String.class))
                .containsExactly("2 2", "3 3", "4 \"SAD\"");
    }
}
