"""Telling people of alarms: who is told, in what words, and by mail or by webhook."""
