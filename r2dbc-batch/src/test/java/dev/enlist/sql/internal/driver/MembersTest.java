package dev.enlist.sql.internal.driver;

import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class MembersTest {

    @Test
    void aMemberOfAClosedModuleNamesTheOptionThatOpensIt() {
        assertThatIllegalStateException()
                .isThrownBy(() -> Members.field(Pattern.class, "pattern", String.class))
                .withMessageEndingWith("--add-opens java.base/java.util.regex=ALL-UNNAMED");
    }
}
