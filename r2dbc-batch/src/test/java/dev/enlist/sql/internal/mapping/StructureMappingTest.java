package dev.enlist.sql.internal.mapping;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.spi.RowMetadata;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
class StructureMappingTest {

    private record Customer(long customerId, String homeURL) {}

    private record Money(BigDecimal amount) {}

    private static class Entity<K> {
        K id;
    }

    private static final class Account extends Entity<Long> {
        private String owner;
        private int dailyLimit;
        private boolean isActive;
        private transient String cache = "kept";

        public Account setOwner(String owner) throws IOException {
            if (owner.isEmpty()) {
                throw new IOException("no owner");
            }
            this.owner = owner + "!";
            return this;
        }

        public void setActive(boolean active) {
            isActive = active;
        }
    }

    private Selects selects;

    @BeforeEach
    void connect(TestDatabase database) {
        selects = new Selects(database.pool(1), Mappers.DEFAULT);
    }

    @Test
    void columnsMatchByNameInAnyOrderAndExtrasAreIgnored() {
        assertThat(selects.one("select 'u' as home_url, 1 as x, 2 as x, 7 as \"CUSTOMER_ID\"", Customer.class))
                .isEqualTo(new Customer(7, "u"));
    }

    @Test
    void optionalsAndCollectionsFollowTheirTypeArguments() {
        record Local(
                Optional<Long> a,
                Optional<String> b,
                OptionalInt c,
                OptionalLong d,
                OptionalDouble e,
                List<List<Long>> f,
                Set<String> g,
                Optional<List<Optional<Short>>> h) {}
        assertThat(selects.one(
                        "select 1 a, null b, 2::int8 c, null::int d, 0.5 e, array[[1],[2]] f, array['x','x'] g,"
                                + " array[1,null] h",
                        Local.class))
                .isEqualTo(new Local(
                        Optional.of(1L),
                        Optional.empty(),
                        OptionalInt.of(2),
                        OptionalLong.empty(),
                        OptionalDouble.of(0.5),
                        List.of(List.of(1L), List.of(2L)),
                        Set.of("x"),
                        Optional.of(List.of(Optional.of((short) 1), Optional.empty()))));
    }

    @Test
    void beansAreFilledThroughSettersAndFields() {
        for (String active : List.of("active", "is_active")) {
            Account account = selects.one("select 1 id, 'ann' as owner, 5 daily_limit, true " + active, Account.class);
            assertThat(List.of(account.id, account.owner, account.dailyLimit, account.isActive, account.cache))
                    .isEqualTo(List.of(1L, "ann!", 5, true, "kept"));
        }
    }

    @Test
    void aMapKeepsColumnOrderAndNulls() {
        @SuppressWarnings("unchecked")
        Map<String, Object> map = selects.one("select 1 z, null a, '[]'::json j", Map.class);
        assertThat(map).containsExactly(entry("z", 1), entry("a", null), entry("j", "[]"));
    }

    @Test
    void errorsNameColumnAndField() {
        assertThat(selects.refusal("select 1 customer_id, 2 other", Customer.class))
                .contains("\"home_url\"", "Customer.homeURL", "[customer_id, other]");
        assertThat(selects.refusal("select 1 id", Account.class)).contains("\"owner\"", "Account.owner");
        assertThat(selects.refusal("select 1 customer_id, 2 customerid, '' home_url", Customer.class))
                .contains("ambiguous", "[customer_id, customerid]", "Customer.customerId");
        assertThat(selects.refusal("select null::int8 customer_id, '' home_url", Customer.class))
                .contains("NULL", "\"customer_id\"", "Customer.customerId");
        assertThat(selects.refusal("select 1.5 customer_id, '' home_url", Customer.class))
                .contains("without loss", "\"customer_id\"", "Customer.customerId");
        assertThat(selects.refusal("select 1 a, 2 b", Long.class)).contains("2 columns", "Long");
        assertThat(selects.refusal("select 1 a, 2 a", Map.class)).contains("two columns", "\"a\"");
    }

    @Test
    void readersApplyAloneAndInsideOptionalsListsAndArrays() {
        record Prices(Money a, Money b, Optional<Money> c, List<Money> d, Money[] e) {}
        Selects money = with(Mappers.DEFAULT.withReader(BigDecimal.class, Money.class, Money::new));
        Money one = new Money(BigDecimal.ONE);

        Prices prices = money.one("select 1 a, null::int b, 1::numeric c, array[1] d, array[1,null] e", Prices.class);

        assertThat(prices)
                .usingRecursiveComparison()
                .isEqualTo(new Prices(one, null, Optional.of(one), List.of(one), new Money[] {one, null}));
        assertThat(money.one("select 1 as anything", Money.class)).isEqualTo(one);
        assertThat(selects.one("select 1 as anything", Money.class)).isEqualTo(one);
        assertThat(selects.refusal("select 1 as whatever", Prices.class)).contains("No column \"a\"");
    }

    @Test
    void theReaderIsChosenByTheColumnsType() {
        Selects flags = with(Mappers.DEFAULT
                .withReader(String.class, boolean.class, "Y"::equals)
                .withReader(Long.class, Boolean.class, number -> number < 0)
                .withReader(String.class, String.class, String::strip));
        record Flags(boolean a, boolean b, boolean c, String d) {}
        assertThat(flags.one("select 'Y' a, -1 b, true c, ' x ' d", Flags.class))
                .isEqualTo(new Flags(true, true, true, "x"));
    }

    @Test
    void theUsersOwnExceptionsPassThrough() {
        record Positive(int n) {
            Positive {
                if (n < 0) {
                    throw new IllegalArgumentException("negative");
                }
            }
        }
        IllegalArgumentException failure = new IllegalArgumentException("mine");
        Selects failing = with(Mappers.DEFAULT.withReader(Integer.class, Money.class, number -> {
            throw failure;
        }));
        assertThat(selects.outcome("select -1 n", Positive.class).error()).hasMessage("negative");
        assertThat(failing.outcome("select 1", Money.class).error()).isSameAs(failure);
        assertThat(failing.outcome("select array[1]", Money[].class).error()).isSameAs(failure);
        assertThat(selects.outcome("select 1 id, '' as owner, 5 daily_limit, true active", Account.class)
                        .error())
                .isInstanceOf(IOException.class);
    }

    @Test
    void aPlanIsSharedOnlyByResultsOfTheSameShape() {
        RowMapper<Customer> mapper = Mappers.DEFAULT.forType(Customer.class);
        RowMetadata first = metadata("select 1 customer_id, '' home_url");

        assertThat(Mappers.DEFAULT.forType(Customer.class)).isSameAs(mapper);
        assertThat(mapper.forColumns(first))
                .isSameAs(mapper.forColumns(first))
                .isSameAs(mapper.forColumns(metadata("select 2 customer_id, 'b' home_url")))
                .isNotSameAs(mapper.forColumns(metadata("select 1.0 customer_id, '' home_url")))
                .isNotSameAs(mapper.forColumns(metadata("select '' home_url, 1 customer_id")));
    }

    private RowMetadata metadata(String sql) {
        return selects.rows(sql, (row, metadata) -> metadata).get(0);
    }

    private Selects with(Mappers mappers) {
        return new Selects(selects.factory(), mappers);
    }
}
