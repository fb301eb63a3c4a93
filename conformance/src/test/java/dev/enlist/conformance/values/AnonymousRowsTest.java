package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** Which values go by position. The type and the table have the street first, and the record has the city first. */
class AnonymousRowsTest extends OnBothPaths {

    record Address(String city, String street) {}

    record Home(int id, Address address) {}

    record Owner(int id, List<Address> addresses) {}

    record Found(int id, List<Address> places) {}

    private static final Address OSLO = new Address("Oslo", "Storgata");

    @BeforeEach
    void createTables() {
        pg.execute("""
                create table place (street text, city text);
                create table home (id int, address place);
                insert into place values ('Storgata', 'Oslo');
                insert into home values (1, '(Storgata,Oslo)');
                insert into t values (1)""");
    }

    private <T> Mono<T> read(String sql, Class<T> type) {
        return db.sql(sql).mapTo(type).one();
    }

    private void assertRefused(Class<?> type, String... statements) {
        for (String sql : statements) {
            Query query = db.sql(sql);
            assertThat(List.of(
                            failureOf(query.mapTo(type).one()),
                            failureOf(query.mapTo(type).stream()),
                            failureOf(query.results().concatMap(result -> result.rows(type)))))
                    .as(sql)
                    .allSatisfy(failure -> assertThat(failure)
                            .isInstanceOf(MappingException.class)
                            .hasMessageContainingAll("row(...)", "named type")
                            .hasMessageNotContaining("Oslo"));
        }
    }

    @Test
    void aNamedValueInsideAnAnonymousRowIsRefused() {
        assertRefused(
                Home.class,
                "select row(id, address) from home",
                "select row(id, row('Storgata', 'Oslo')::place) from home",
                "select row(id, coalesce(address, row('a', 'b')::place)) from home",
                "select row(id, (select p from place p where (street, city) <> row('a', 'b'))) from home",
                "select row(id, row((address).*)) from home");
        assertRefused(
                Owner.class,
                "select row(id, array(select p from place p)) from home",
                "select row(id, (select array_agg(p order by row(city, street)) from place p)) from home");
    }

    @Test
    void theRowOfASubqueryIsRefused() {
        assertRefused(
                Address.class,
                "select s from (select street, city from place) s",
                "with s as (select street, city from place) select s from s where row(city, street) is not null",
                "select row(p.*) from place p",
                "select row(city, street) from place where false union all select s from (select street, city from place) s");
        assertRefused(
                Found.class,
                "select 1 as id, array(select s from (select street, city from place) s) as places",
                "select t.*, array(select row(city, street) from place) as others,"
                        + " array(select s from (select street, city from place) s) as places from t");
    }

    @Test
    void oneTextDoesNotVouchForAnotherWithTheSameColumns() {
        assertThat(await(read("select row(city, street) as s from place", Address.class)))
                .isEqualTo(OSLO);

        assertRefused(Address.class, "select s from (select street, city from place) s");
    }

    @Test
    void aConstructorIsFoundInItsUsualPlaces() {
        for (String places : List.of(
                "array(select row(city, street) from place)",
                "array(select distinct on (city, street) (city, street) as pair from place order by city, street)",
                "array(select ROW(city, /* , */ concat(street, '')) from place union select null where false)",
                "(select array_agg(distinct row(city, street)) filter (where city is distinct from street) from place)",
                "(select coalesce(array_agg(row(city, street) order by city, street), '{}') from place)",
                "case when id > 1 then null when id = 1 then array[row('Oslo', 'Storgata')] else array[]::record[] end",
                "array(select row(city, street) from place) || array(select row(street, city) from place where false)")) {
            for (String sql : List.of(
                    "select id, %s as places from t",
                    "select h.*, %s places, p.* from home h, place p",
                    "with one as (select 1, 2, 3) update t set id = id returning id, %s as \"places\"")) {
                assertThat(await(read(sql.formatted(places), Found.class)))
                        .as(sql, places)
                        .isEqualTo(new Found(1, List.of(OSLO)));
            }
        }
        assertThat(await(read("select (array_agg(row(city, street)))[1] from place", Address.class)))
                .isEqualTo(OSLO);
    }

    @Test
    void theRemediesWork() {
        pg.execute("create type homes as (id int, addresses place[])");

        assertThat(await(read("select row(id, row((address).city, (address).street)) from home", Home.class)))
                .isEqualTo(new Home(1, OSLO));
        assertThat(await(read("select row(1, array(select p from place p))::homes", Owner.class)))
                .isEqualTo(new Owner(1, List.of(OSLO)));
        assertThat(await(read("select s::place from (select street, city from place) s", Address.class)))
                .isEqualTo(OSLO);
    }
}
