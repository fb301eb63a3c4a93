package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.sql.Sql;
import dev.enlist.tx.ScopeViolationException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

class FragmentsTest extends OnBothPaths {

    record Id(int id) {}

    @BeforeEach
    void fill() {
        pg.execute("insert into t select generate_series(1, 5)");
    }

    private static Sql is(int id) {
        return Sql.of("id = :id").bind("id", id);
    }

    private Query selecting(Sql condition) {
        return db.sql("select id from t where :condition order by id").bind("condition", condition);
    }

    private List<Integer> where(Sql condition) {
        return await(selecting(condition).mapTo(Integer.class).list());
    }

    private static String text(Query query) {
        return await(query.mapTo(String.class).one());
    }

    @Test
    void conditionsKeepTheirOwnValuesAndPrecedence() {
        Sql either = Sql.of("id = :id or id = :id + 1").bind("id", 1);

        assertThat(where(Sql.and(List.of(either, Sql.or(List.of(is(2), is(3)))))))
                .containsExactly(2);
        assertThat(await(db.sql("select id from t where id > :id and :any")
                        .bind("any", Sql.or(List.of(is(4), is(1))))
                        .bind("id", 2)
                        .mapTo(Integer.class)
                        .list()))
                .containsExactly(4);
        assertThat(where(Sql.and(List.of()))).hasSize(5);
        assertThat(where(Sql.or(List.of()))).isEmpty();
    }

    @Test
    void theServerGetsValuesAsParametersAndNamesQuoted() {
        String sql = text(db.sql("select current_query() as :name where :test :nothing")
                .bind("name", Sql.identifier("a\"b"))
                .bind("test", Sql.of(":v <> ''").bind("v", "'; drop table t; --"))
                .bind("nothing", Sql.join(", ", List.of())));

        assertThat(sql).startsWith("select current_query() as \"a\"\"b\" where $1 <> ''");
    }

    @Test
    void noNameOfTheOuterTextClashes() {
        assertThat(text(db.sql("select concat(:v·1, :inner, :v·2, :v)")
                        .bind(Map.of("v·1", "a", "inner", Sql.of(":v").bind("v", "b"), "v·2", "c", "v", "d"))))
                .isEqualTo("abcd");
        assertThat(text(db.sql("select concat($1, $2, $3)")
                        .bind(
                                "$1",
                                Sql.of(":v, :w")
                                        .bind("v", "a")
                                        .bind("w", Sql.of("$1").bind("$1", "b")))
                        .bind("$2", "c")
                        .bind("$3", "d")))
                .isEqualTo("abcd");
    }

    @Test
    void listsAndPathsWorkInside() {
        assertThat(where(Sql.of("id in (:ids) and id not in (:none) and id <> :a.id and id <> :b.id")
                        .bind("ids", List.of(1, 2, 3, 4))
                        .bind("none", List.of())
                        .bind("a", new Id(1))
                        .bind("b.id", 4)))
                .containsExactly(2, 3);
        assertThat(where(Sql.of("id in (:query)")
                        .bind("query", Sql.of("select :n; -- one").bind("n", 5))))
                .containsExactly(5);
    }

    @Test
    void aFragmentUsedTwiceIsTheSameExpression() {
        assertThat(await(db.sql("select :bucket from t group by :bucket order by 1")
                        .bind("bucket", Sql.of("id / :size").bind("size", 3))
                        .mapTo(Integer.class)
                        .list()))
                .containsExactly(0, 1);
    }

    @Test
    void aFragmentDoesNotRunIntoItsNeighbours() {
        assertThat(where(Sql.and(List.of(Sql.of("id > 1 -- not :this;"), Sql.of("id < 3;")))))
                .containsExactly(2);
        assertThat(text(db.sql("select (1 -:n)::text").bind("n", Sql.of("-1")))).isEqualTo("2");
        assertThat(where(Sql.join(" -- and\n or --", List.of(is(1), is(2))))).containsExactly(1, 2);
    }

    @Test
    void fragmentsNestDeeply() {
        Sql deep = is(3);
        for (int i = 0; i < 20_000; i++) {
            deep = Sql.of(":inner").bind("inner", deep);
        }

        assertThat(where(deep)).containsExactly(3);
    }

    @Test
    void anIdentifierIsOnlyEverAName() {
        String odd = "x\"; drop table t; -- :a $1 \\";
        pg.execute("create table \"Order Lines\" as select 7 as \"" + odd.replace("\"", "\"\"") + "\"");

        assertThat(text(db.sql("select :alias.:column + :one from :table :alias")
                        .bind("column", Sql.identifier(odd))
                        .bind("table", Sql.identifier(pg.schema(), "Order Lines"))
                        .bind("alias", Sql.identifier("L"))
                        .bind("one", 1)))
                .isEqualTo("8");
        assertThatIllegalArgumentException().isThrownBy(Sql::identifier);
        assertThatIllegalArgumentException().isThrownBy(() -> Sql.identifier("a", ""));
        assertThatIllegalArgumentException().isThrownBy(() -> Sql.identifier("a\0"));
    }

    @Test
    void batchesAndUpdateEachSpliceToo() {
        record Target(Sql table) {}
        Query insert = db.sql("insert into :table values (:id + :offset)")
                .bind(new Target(Sql.identifier("t")))
                .bind("offset", Sql.of(":id").bind("id", 10));
        Rows<Integer> added = selecting(Sql.of("id > :id").bind("id", 5)).mapTo(Integer.class);

        assertThat(await(insert.updateEach(Flux.just(new Id(1), new Id(2))))).isEqualTo(2);
        assertThat(await(insert.updateEach(Flux.just(new Id(3)), Integer.class, "id")
                        .single()))
                .isEqualTo(13);
        assertThat(await(db.batch(insert.bind("id", 4), added).execute()).get(added))
                .containsExactly(11, 12, 13, 14);
    }

    @Test
    void aFragmentThatIsNotItselfBoundIsRefused() {
        record Computed(Sql id) {}
        Query insert = db.sql("insert into t values (:id)");
        Sql nine = Sql.of("9");

        assertThat(List.of(
                        insert.bind("id", List.of(nine)).update(),
                        insert.bind("id", Optional.of(nine)).update(),
                        insert.updateEach(Flux.just(new Computed(nine))),
                        db.copyInto("t", Flux.just(new Computed(nine))),
                        db.writing(Id.class, id -> nine)
                                .sql("select :id")
                                .bind("id", new Id(1))
                                .update()))
                .allSatisfy(work -> assertThat(failureOf(work)).hasMessageContaining("bind(name, fragment)"));
        assertThat(ids()).hasSize(5);
    }

    @Test
    void aFaultyFragmentIsNamedWithoutItsValues() {
        Map.of(
                        Sql.of("id = :id"), "No value bound for :id",
                        is(31_337).bind("other", 31_337), ":other, which is not a parameter",
                        Sql.of("id = 'open"), "Unterminated string",
                        Sql.of("true /* open"), "Unterminated comment",
                        Sql.of("true; delete from t"), "semicolon",
                        Sql.join(";", List.of(is(1), is(2))), "semicolon",
                        Sql.join(":and", List.of(is(1), is(2))), "separator")
                .forEach((fragment, reason) -> assertThat(
                                failureOf(selecting(fragment).bind("id", 31_337).update()))
                        .isInstanceOf(IllegalArgumentException.class)
                        .hasMessageContaining(reason)
                        .hasMessageNotContaining("31337"));
        assertThat(failureOf(db.sql("select 1").bind("unused", is(1)).update()))
                .hasMessageContaining(":unused, which is not");
        assertThat(failureOf(db.sql(":all").bind("all", Sql.of("commit")).update()))
                .isInstanceOf(ScopeViolationException.class);
        assertThatIllegalStateException()
                .isThrownBy(() -> Sql.and(List.of(is(1))).bind("id", 2));
        assertThat(Sql.or(List.of(is(31_337), Sql.identifier("a")))).hasToString("((id = :id) or (\"a\"))");
    }

    @Test
    void oneShapeIsOneTextWhateverItsValues() {
        List<String> texts = await(Flux.range(1, 3)
                .concatMap(n -> db.sql("select current_query() from t where :filter limit 1")
                        .bind(
                                "filter",
                                Sql.or(List.of(is(n), Sql.of("id in (:ids)").bind("ids", new int[n]))))
                        .mapTo(String.class)
                        .one())
                .collectList());

        assertThat(texts).hasSize(3).containsOnly(texts.get(0));
    }
}
