package dev.enlist.conformance.servers;

import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs each test on both. */
@ParameterizedClass
@EnumSource(Engine.class)
abstract class OnMariaDbAndH2 extends OnOtherEngines {

    @Parameter
    Engine engine;

    @Override
    Engine engine() {
        return engine;
    }
}
