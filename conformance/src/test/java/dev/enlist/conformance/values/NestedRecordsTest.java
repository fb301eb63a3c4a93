package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class NestedRecordsTest extends OnBothPaths {

    record Place(double lat, double lon) {}

    record Address(String city, Integer zipCode, Optional<Place> place) {}

    record Customer(int id, Address homeAddress) {}

    record Employee(int id, Integer managerId, Employee manager) {}

    private static final Address OSLO = new Address("Oslo", 150, Optional.of(new Place(59.9, 10.7)));

    private <T> Mono<T> read(String columns, Class<T> type) {
        return db.sql("select " + columns).mapTo(type).one();
    }

    private static String text(Query query) {
        return await(query.mapTo(String.class).one());
    }

    @Test
    void prefixedColumnsFillAnyDepthAndAllNullIsAbsent() {
        String sql = """
                select * from (values
                    (1, 'Oslo', 150, 59.9, 10.7), (2, null, 7, null, null),
                    (3, null, null, null, null), (4, null, null, 1, 2))
                v (id, home_address_city, "homeAddressZipCode", home_address_place_lat, home_address_place_lon)""";

        assertThat(await(db.sql(sql).mapTo(Customer.class).list()))
                .containsExactly(
                        new Customer(1, OSLO),
                        new Customer(2, new Address(null, 7, Optional.empty())),
                        new Customer(3, null),
                        new Customer(4, new Address(null, null, Optional.of(new Place(1, 2)))));
    }

    @Test
    void anErrorNamesTheColumnAndThePath() {
        record Shop(Place place) {}

        assertThat(failureOf(read("1 place_lat, null::float8 place_lon", Shop.class)))
                .isInstanceOf(MappingException.class)
                .hasMessageContainingAll("\"place_lon\"", "Shop.place.lon", "NULL");
        assertThat(failureOf(read("1 place_lat, 2 other", Shop.class)))
                .hasMessageContainingAll("No column \"place_lon\"", "Shop.place.lon");
        assertThat(failureOf(read("1 lat, 2 lon", Shop.class)))
                .hasMessageContainingAll("No column \"place\"", "place_lat");
    }

    @Test
    void aTypeThatHoldsItselfEndsWhereTheColumnsDo() {
        assertThat(await(read("1 id, 2 manager_id, 3 manager_manager_id", Employee.class)))
                .isEqualTo(new Employee(1, 2, new Employee(2, 3, null)));
    }

    @Test
    void typeArgumentsReachNestedComponents() {
        record Range<T>(T low, List<T> steps) {}
        record Stats(Range<Long> size) {}

        assertThat(await(read("1 size_low, array[2] size_steps", Stats.class)))
                .isEqualTo(new Stats(new Range<>(1L, List.of(2L))));
    }

    @Test
    void aValueThatOnlyItsComponentCanReadIsNotNull() {
        record Term(String length) {}
        record Lease(Term term) {}

        assertThat(await(read("interval '2147483647 hours' + interval '1 hour' term_length", Lease.class)))
                .isEqualTo(new Lease(new Term("2147483648:00:00")));
    }

    @Test
    void aColumnOfTheComponentsOwnNameComesFirst() {
        record Shop(Place place) {}

        assertThat(await(db.reading(Integer.class, Place.class, n -> new Place(n, n))
                        .sql("select 7 place, 1 place_lat, 2 place_lon")
                        .mapTo(Shop.class)
                        .one()))
                .isEqualTo(new Shop(new Place(7, 7)));
    }

    @Test
    void aPathBindsFromRecordsOptionalsAndMaps() {
        String sql = "select concat_ws('|', :homeAddress.city, :home_address.zip_code + 1, :homeAddress.place.lat)";

        assertThat(text(db.sql(sql).bind(new Customer(1, OSLO)))).isEqualTo("Oslo|151|59.9");
        assertThat(text(db.sql("select :a.city || :m.to.city").bind("a", OSLO).bind("m", Map.of("to", OSLO))))
                .isEqualTo("OsloOslo");
        assertThat(text(db.sql("select :a.city").bind("a.city", "Bergen"))).isEqualTo("Bergen");
    }

    @Test
    void aPathThroughNullIsANullOfItsType() {
        assertThat(text(db.sql("select pg_typeof(:homeAddress.zipCode) || ' ' || (:homeAddress.place.lat is null)")
                        .bind(new Customer(1, null))))
                .isEqualTo("integer true");
    }

    @Test
    void aPathFillsAList() {
        record Filter(List<Integer> ids) {}

        assertThat(text(db.sql("select (2 in (:filter.ids))::text").bind("filter", new Filter(List.of(1, 2)))))
                .isEqualTo("true");
    }

    @Test
    void aWrongPathIsRefusedWhateverTheData() {
        for (Customer customer : List.of(new Customer(1, OSLO), new Customer(1, null))) {
            assertThat(failureOf(
                            db.sql("select :homeAddress.town").bind(customer).update()))
                    .isInstanceOf(IllegalArgumentException.class)
                    .hasMessageContainingAll(":homeAddress.town", "Address", "city")
                    .hasMessageNotContaining("Oslo");
        }
        assertThat(failureOf(db.sql("select :a.city").update())).hasMessageContaining("No value bound for :a.city");
    }

    @Test
    void updateEachFollowsPaths() {
        pg.execute("create table customer (id int, city text, lat float8, zip int)");

        await(db.sql("insert into customer values (:id, :homeAddress.city, :home_address.place.lat, :shared.zipCode)")
                .bind("shared", OSLO)
                .updateEach(Flux.just(new Customer(1, null), new Customer(2, OSLO))));

        assertThat(pg.queryList("select c::text from customer c order by id", String.class))
                .containsExactly("(1,,,150)", "(2,Oslo,59.9,150)");
    }
}
