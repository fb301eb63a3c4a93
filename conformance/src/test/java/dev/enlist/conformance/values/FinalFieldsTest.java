package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class FinalFieldsTest extends OnBothPaths {

    static class Entity {
        final long id;
        String name;

        Entity() {
            id = 0;
        }
    }

    static class Customer extends Entity {}

    static class Account {
        final boolean isActive = false;
        String name;
    }

    static class Basket {
        final List<String> items = new ArrayList<>();
        final transient int id = 1;
        String name;
    }

    @Test
    void aColumnForAFinalFieldIsRefused() {
        for (Class<?> type : List.of(Entity.class, Customer.class, Account.class)) {
            assertThat(failureOf(db.sql("select 7 id, true active, 'a' as name")
                            .mapTo(type)
                            .one()))
                    .isInstanceOf(MappingException.class)
                    .hasMessageContainingAll(type.getSimpleName() + ".", "final", "record");
        }
    }

    @Test
    void aFinalFieldWithNoColumnOrThatIsTransientIsLeftAlone() {
        Basket basket =
                await(db.sql("select 7 id, 'a' as name").mapTo(Basket.class).one());

        assertThat(basket.name).isEqualTo("a");
        assertThat(basket.items).isEmpty();
    }
}
