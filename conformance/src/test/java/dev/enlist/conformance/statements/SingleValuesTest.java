package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Query;
import java.net.URI;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A string or a number picks the operator and the function that its literal picks. */
class SingleValuesTest extends WithTypedColumns {

    private String text(String expression, Object value) {
        return await(REQUIRED.run(db.sql("select (" + expression + ")::text from p where id = 1")
                .bind("v", value)
                .mapTo(String.class)
                .one()));
    }

    private String byTheServer(String expression, String literal) {
        return pg.queryList(
                        "select (" + expression.replace(":v", literal) + ")::text from p where id = 1", String.class)
                .get(0);
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " ~ ", textBlock = """
            doc || :v ~ {"z":1}
            :v || doc ~ {"a":2}
            to_tsvector('simple', body) || :v ~ world
            body::bytea || :v ~ \\x00
            B'1' || :v ~ 01
            :v between date '2019-01-01' and at ~ 2020-01-01 11:00Z
            :v not between at::date and at + interval '1' hour ~ 2020-01-01 11:00Z
            not :v between symmetric (at at time zone 'UTC') and case when done then null else at::date - 1 end ~ 2020-01-01 11:00
            (select :v between left(body, 1) and left(email, 3)::citext inside) is true ~ i
            :v in (body, email) ~ ANN@x.org
            :v not in (email, body, 'x') ~ ANN@x.org
            :v in (body, key) and true ~ A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11
            (:v, 1) in ((body, id), (email, id)) ~ ANN@x.org
            :v in (1, 2.5) ~ 2.5
            replace(email, :v, 'x') ~ ANN
            (select array[body || :v, (email = :v)::text] from p where id = 1 group by body || :v, email = :v) ~ ANN@x.org
            (select count(*) from p where email = :v group by body || :v order by body || :v) ~ ANN@x.org
            """)
    void aStringIsItsQuotedLiteral(String expression, String value) {
        assertThat(text(expression, value)).isEqualTo(byTheServer(expression, "'" + value + "'"));
    }

    @Test
    void whatTheDriverSendsAsAStringIsOneToo() {
        assertThat(text("'A'::citext = :v", 'a')).isEqualTo("true");
        assertThat(text("'HTTP://X'::citext = :v", URI.create("http://x"))).isEqualTo("true");
    }

    @Test
    void aValueIsRefusedAsASortKeyButNotInOne() {
        for (String order : List.of(":v", ":v desc", "id, :v limit 1")) {
            assertThat(failureOf(db.sql("select id from p order by " + order)
                            .bind("v", 1)
                            .update()))
                    .hasMessageContainingAll(":v", "Sql.identifier");
        }
        assertThat(text("select id from p order by id * :v, greatest(id, :v) limit 1 offset :v + 1", -1))
                .isEqualTo("2");
        assertThat(text("rank() over (order by :v)", 1)).isEqualTo("1");
    }

    @Test
    void aKeyIsStillRemovedFromAnHstore() {
        pg.execute(
                "do $$ begin perform pg_advisory_xact_lock(7); create extension if not exists hstore schema pg_catalog; end $$");

        assertThat(text("'a=>1,b=>2'::hstore - :v", "a")).isEqualTo("\"b\"=>\"2\"");
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " ~ ", textBlock = """
            make_interval(days => :v)
            date '2020-01-01' + :v
            left(body, :v) || (id + :v)
            to_jsonb(array[1, 2, 3]) -> :v
            round(1.2345, :v) + :v * 3000000000
            (select id / :v from p where id = 2 group by id / :v)
            """)
    void aLongServesAsAnIntWhereOnlyThatFits(String expression) {
        assertThat(text(expression, 2L)).isEqualTo(byTheServer(expression, "2"));
    }

    @Test
    void aLongThatDoesNotFitIsRefusedAndOneThatMayStayLongDoes() {
        pg.execute("create procedure bump(n int) language sql as 'insert into t values (n)'");
        Query bump = db.sql("call bump(:n)");

        await(bump.bind("n", 7L).update());
        assertThat(sqlState(failureOf(bump.bind("n", (1L << 32) + 8).update()))).isEqualTo("42883");
        await(bump.bind("n", (long) Integer.MIN_VALUE).update());

        assertThat(ids()).isEqualTo(List.of(Integer.MIN_VALUE, 7));
        assertThat(text(":v * 2000000000", 2L)).isEqualTo("4000000000");
    }
}
