package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import java.beans.ConstructorProperties;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Classes that are made by a constructor, and binding from beans. */
class ClassesTest extends OnBothPaths {

    /** As Lombok and Kotlin write them, and one as they never would. */
    private static final String WITHOUT_NAMES = """
            package dev.enlist.conformance.values;
            final class UnnamedValue {
                private final String first; private final long id; private final String last; private final int extra = 1;
                UnnamedValue(String a, long b, String c) { first = a; id = b; last = c; }
                public String toString() { return id + first + last; }
            }
            final class UnnamedRequired {
                private String first; private final String last;
                UnnamedRequired(String a) { last = a; }
                public String toString() { return first + last; }
            }
            final class UnnamedSwapped {
                private final String first; private final String last;
                UnnamedSwapped(String a, String b) { last = a; first = b; }
            }
            """;

    private static final String PERSON = "7 id, 'Ada' as first, 'King' as last";

    static final class Person {
        final String name;
        String nickname = "none";

        Person(String last) {
            this("?", last);
        }

        Person(String first, String last) {
            name = first + " " + last;
        }
    }

    static final class Annotated {
        final String text;

        @ConstructorProperties({"last", "id"})
        Annotated(String a, long b) {
            text = a + b;
        }

        Annotated(long id, String first, String last) {
            text = "the wider one";
        }
    }

    /** As Kotlin writes a class whose parameters all have defaults. */
    static final class Defaults {
        final long id;
        String first;

        Defaults() {
            this(0, "");
        }

        Defaults(long id, String first) {
            this.id = id;
            this.first = first;
        }
    }

    static final class Twins {
        Twins(long id) {}

        Twins(String first) {}
    }

    static class Entity {
        long id = 7;
    }

    static final class Account extends Entity {
        private String url = "u";
        private final boolean isActive = true;
        private Integer dailyLimit;

        public String getURL() {
            return url + "!";
        }

        public boolean isActive() {
            return isActive;
        }

        public Integer getDailyLimit() {
            return dailyLimit;
        }

        public Person getOwner() {
            return new Person("Ada", "King");
        }

        public String getOwn() {
            throw new IllegalStateException("not loaded");
        }
    }

    @BeforeAll
    static void compileWithoutNames(@TempDir Path folder) throws IOException, IllegalAccessException {
        try {
            compiled("Value");
        } catch (ClassNotFoundException firstPath) {
            Path source = Files.writeString(folder.resolve("Unnamed.java"), WITHOUT_NAMES);
            assertThat(ToolProvider.getSystemJavaCompiler()
                            .run(null, null, null, "-proc:none", "-cp", folder.toString(), source.toString()))
                    .isZero();
            for (String name : List.of("Value", "Required", "Swapped")) {
                MethodHandles.lookup().defineClass(Files.readAllBytes(folder.resolve("Unnamed" + name + ".class")));
            }
        }
    }

    private static Class<?> compiled(String name) throws ClassNotFoundException {
        return Class.forName(ClassesTest.class.getPackageName() + ".Unnamed" + name);
    }

    private <T> Mono<T> read(String columns, Class<T> type) {
        return db.sql("select " + columns).mapTo(type).one();
    }

    @Test
    void theWidestConstructorIsFilledByItsParametersNames() {
        Person plain = await(read(PERSON, Person.class));

        assertThat(List.of(plain.name, plain.nickname)).containsExactly("Ada King", "none");
        assertThat(await(read(PERSON + ", 'A' nickname", Person.class)).nickname)
                .isEqualTo("A");
        assertThat(failureOf(read("'King' as last", Person.class))).hasMessageContaining("No column \"first\"");
    }

    @Test
    void anAnnotatedConstructorComesFirst() {
        assertThat(await(read(PERSON, Annotated.class)).text).isEqualTo("King7");
    }

    @Test
    void aConstructorFillsWhatSettersCannot() {
        Defaults made = await(read(PERSON, Defaults.class));

        assertThat(made.id + made.first).isEqualTo("7Ada");
    }

    @Test
    void parametersWithoutNamesFollowTheFields() throws ClassNotFoundException {
        assertThat(await(read(PERSON, compiled("Value")))).hasToString("7AdaKing");
        assertThat(await(read(PERSON, compiled("Required")))).hasToString("AdaKing");
    }

    @Test
    void aConstructorThatCannotBeUnderstoodIsRefused() throws ClassNotFoundException {
        assertThat(failureOf(read(PERSON, compiled("Swapped"))))
                .isInstanceOf(MappingException.class)
                .hasMessageContainingAll("UnnamedSwapped", "-parameters", "@ConstructorProperties")
                .hasMessageNotContaining("Ada");
        assertThat(failureOf(read(PERSON, Twins.class))).hasMessageContaining("@ConstructorProperties");
    }

    @Test
    void suchAClassNestsAndIsCopied() {
        record Seat(int id, Defaults holder) {}
        pg.execute("create table seat (id int, holder_id bigint, holder_first text)");

        await(db.copyInto("seat", Flux.just(new Seat(1, new Defaults(7, "Ada")))));

        assertThat(pg.queryList("select s::text from seat s", String.class)).containsExactly("(1,7,Ada)");
        assertThat(await(read("* from seat", Seat.class)).holder().id).isEqualTo(7);
    }

    @Test
    void aBeanBindsItsGettersAndFieldsAsTheyAreNow() {
        Account account = new Account();
        Query query = db.sql(
                        "select concat_ws(' ', :id, :url, :active, :is_active, pg_typeof(:daily_limit), :owner.name)")
                .bindProperties(account);
        account.id = 8;

        assertThat(await(query.mapTo(String.class).one())).isEqualTo("7 u! t t integer Ada King");
    }

    @Test
    void whatHasNoSuchPropertyIsRefused() {
        assertThat(failureOf(
                        db.sql("select :missing").bindProperties(new Account()).update()))
                .hasMessageContainingAll(":missing", ":dailyLimit");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> db.sql("select :id").bindProperties(Map.of("id", 1)))
                .withMessageContaining("bind(map)");
    }
}
