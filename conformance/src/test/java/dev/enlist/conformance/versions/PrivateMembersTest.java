package dev.enlist.conformance.versions;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** The manual's table of what is private to other libraries is true of the versions on the class path, and whole. */
class PrivateMembersTest {

    private static final Pattern CODE = Pattern.compile("`([^`]+)`");

    /** The class, and one member of it or none. */
    record Listed(String type, String member) {}

    static List<Listed> listed() throws IOException {
        String manual = Files.readString(Path.of("../docs/architecture.md"));
        List<Listed> all = new ArrayList<>();
        int table = manual.indexOf("| Class |", manual.indexOf("## Private things"));
        for (String line :
                manual.substring(table, manual.indexOf("\n\n", table)).split("\n")) {
            if (line.startsWith("| `")) {
                String[] cells = line.split("\\|");
                String type = cells[1].strip().replace("`", "");
                all.add(new Listed(type, ""));
                CODE.matcher(cells[2]).results().forEach(code -> all.add(new Listed(type, code.group(1))));
            }
        }
        return all;
    }

    @ParameterizedTest
    @MethodSource("listed")
    void isStillThere(Listed thing) throws ReflectiveOperationException {
        Class<?> type = Class.forName(thing.type());
        List<String> members = new ArrayList<>(List.of(""));
        for (Method method : type.getDeclaredMethods()) {
            members.add(nameOf(method));
        }
        for (Field field : type.getDeclaredFields()) {
            members.add(nameOf(field));
            if (field.getType() == String.class && Modifier.isStatic(field.getModifiers())) {
                members.add("\"" + constant(field) + "\"");
            }
        }

        assertThat(members).contains(thing.member());
    }

    @ParameterizedTest
    @CsvSource({"DriverInternals", "DriverImitation"})
    void allThatIsReachedInTheDriverIsListed(String user) throws Exception {
        List<Listed> reached = new ArrayList<>();
        for (Field field :
                Class.forName("dev.enlist.sql.internal.driver." + user).getDeclaredFields()) {
            Object value = Modifier.isStatic(field.getModifiers()) ? constant(field) : "";
            for (Object each : value instanceof List<?> several ? several : List.of(value)) {
                if (each instanceof Field || each instanceof Method) {
                    reached.add(new Listed(((Member) each).getDeclaringClass().getName(), nameOf((Member) each)));
                }
            }
        }

        assertThat(reached).isNotEmpty().isSubsetOf(listed());
    }

    @ParameterizedTest
    @CsvSource({"Crashes, ON_ERROR_DROPPED", "Membership, ON_ERROR_CONTINUE"})
    void theContextKeysThatAreUsedAreListed(String type, String name) throws Exception {
        Object key =
                constant(Class.forName("dev.enlist.tx.internal.context." + type).getDeclaredField(name));

        assertThat(listed()).extracting(Listed::member).contains("\"" + key + "\"");
    }

    private static String nameOf(Member member) {
        return member.getName() + (member instanceof Method ? "()" : "");
    }

    private static Object constant(Field field) throws IllegalAccessException {
        field.setAccessible(true);
        return field.get(null);
    }
}
